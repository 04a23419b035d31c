//! A summand as a shape, which it shares with others, and the indices and data that are its own.

use boundopt_graph::{Comparison, Function};

use crate::tree::Operator;

/// The most characters of a formula that a message shows.
const LONGEST_TEXT: usize = 100;

/// One number of a space.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Entry {
    pub(super) space: u32,
    pub(super) index: u32,
}

/// A node of a shape, which is a list of them in postfix order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Token {
    /// Slots are numbered as they first appear.
    Slot(u8),
    /// Each constant is a datum of its own.
    Datum,
    Operation(Operator),
}

#[derive(Default)]
pub(super) struct Element {
    pub(super) shape: Vec<Token>,
    pub(super) slots: Vec<Entry>,
    pub(super) data: Vec<f64>,
}

impl Element {
    pub(super) fn clear(&mut self) {
        self.shape.clear();
        self.slots.clear();
        self.data.clear();
    }

    pub(super) fn push_slot(&mut self, entry: Entry) {
        let known = self.slots.iter().position(|&slot| slot == entry);
        let slot = known.unwrap_or_else(|| {
            self.slots.push(entry);
            self.slots.len() - 1
        });
        self.shape.push(Token::Slot(slot as u8));
    }

    pub(super) fn push_datum(&mut self, value: f64) {
        self.data.push(value);
        self.shape.push(Token::Datum);
    }

    pub(super) fn push_operation(&mut self, operator: Operator) {
        self.shape.push(Token::Operation(operator));
    }
}

/// A shape for a message, in AMPL's words: `log(u1 - c)`, with slots `u1`, `u2` and constants `c`.
/// The factor that ends every shape is left out.
pub(super) fn text(shape: &[Token]) -> String {
    /// A formula, and whether an infix operator beside it calls for brackets.
    struct Part(String, bool);

    let mut stack: Vec<Part> = Vec::new();
    for &token in &shape[..shape.len() - 2] {
        let Part(mut text, is_infix) = match token {
            Token::Slot(slot) => Part(format!("u{}", slot + 1), false),
            Token::Datum => Part("c".to_owned(), false),
            Token::Operation(operator) => {
                let operands = stack.split_off(stack.len() - operator.arity());
                let enclosed = |k: usize| match &operands[k] {
                    Part(text, true) => format!("({text})"),
                    Part(text, false) => text.clone(),
                };
                match (operator, spelling(operator)) {
                    (Operator::Negate, _) => Part(format!("-{}", enclosed(0)), true),
                    (Operator::Power(n), _) => Part(format!("{}^{n}", enclosed(0)), true),
                    (_, word) if word.starts_with(' ') => {
                        Part(format!("{}{word}{}", enclosed(0), enclosed(1)), true)
                    }
                    (_, name) => {
                        let texts: Vec<&str> = operands.iter().map(|part| &*part.0).collect();
                        Part(format!("{name}({})", texts.join(", ")), false)
                    }
                }
            }
        };
        if text.len() > LONGEST_TEXT {
            text.replace_range(LONGEST_TEXT.., "...");
        }
        stack.push(Part(text, is_infix));
    }
    stack.pop().map_or_else(String::new, |part| part.0)
}

/// An infix operator has spaces around it.
fn spelling(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => " + ",
        Operator::Subtract | Operator::Negate => " - ",
        Operator::Multiply => " * ",
        Operator::Divide => " / ",
        Operator::Power(_) | Operator::Apply(Function::Powf) => " ^ ",
        Operator::Apply(Function::Ln) => "log",
        Operator::Apply(function) => function.name(),
        Operator::Excess => " less ",
        Operator::Remainder => " mod ",
        Operator::Quotient => " div ",
        Operator::Floor => "floor",
        Operator::Ceiling => "ceil",
        Operator::Round => "round",
        Operator::Truncate => "trunc",
        Operator::Precision => "precision",
        Operator::Compare(Comparison::Less) => " < ",
        Operator::Compare(Comparison::AtMost) => " <= ",
        Operator::Compare(Comparison::Greater) => " > ",
        Operator::Compare(Comparison::AtLeast) => " >= ",
        Operator::Compare(Comparison::Equal) => " == ",
        Operator::Compare(Comparison::Unequal) => " != ",
        Operator::And => " and ",
        Operator::Or => " or ",
        Operator::Not => "not",
        Operator::If => "if",
    }
}
