//! The `.nl` format, after D. M. Gay's "Writing .nl Files": a header, then segments in any order.

mod binary;
mod expression;
mod header;
mod opcode;
mod segments;
mod source;
mod text;

pub use header::Echo;
pub(crate) use header::Header;
pub(crate) use segments::Contents;
pub(crate) use text::decode;

use crate::error::Result;
use crate::names::Names;
use binary::Binary;
use source::Source;
use text::Text;

/// Reads a whole file. `names` is asked once the header has said how many there must be.
pub(crate) fn read(bytes: &[u8], names: impl FnOnce(&Header) -> Result<Names>) -> Result<Contents> {
    let bytes = decode(bytes);
    let mut text = Text::new(&bytes);
    let header = Header::read(&mut text)?;
    let names = names(&header)?;
    match header.byte_order {
        None => segments::read(text, header, names),
        Some(order) => {
            let rest = &bytes[bytes.len() - text.remaining()..];
            segments::read(Binary::new(rest, bytes.len(), order), header, names)
        }
    }
}
