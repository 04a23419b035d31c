//! What makes a [`VectorDual`] a [`Scalar`](crate::Scalar).

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Rem, RemAssign, Sub, SubAssign};

use num_dual::{DualNum, DualStruct, Mappable};
use num_traits::{FromPrimitive, Inv, Num, One, Signed, Zero};

use super::dual::VectorDual;

/// Implements traits for every size.
macro_rules! implement {
    ($($trait:path { $($item:item)* })*) => {$(
        impl<const N: usize, const H: usize> $trait for VectorDual<N, H> {
            $($item)*
        }
    )*};
}

/// An operator's forms with a reference, with an `f64` and with an assignment.
macro_rules! operator {
    ($trait:ident $method:ident, $assign:ident $assigning:ident, |$a:ident, $b:ident| $with_number:expr) => {
        implement! {
            $trait<&Self> {
                type Output = Self;
                #[inline(always)]
                fn $method(self, other: &Self) -> Self { self.$method(*other) }
            }
            $trait<f64> {
                type Output = Self;
                #[inline(always)]
                fn $method(self, $b: f64) -> Self {
                    let $a = self;
                    $with_number
                }
            }
            $assign {
                #[inline(always)]
                fn $assigning(&mut self, other: Self) { *self = self.$method(other); }
            }
            $assign<f64> {
                #[inline(always)]
                fn $assigning(&mut self, other: f64) { *self = self.$method(other); }
            }
        }
    };
}

operator!(Add add, AddAssign add_assign, |a, b| Self { re: a.re + b, ..a });
operator!(Sub sub, SubAssign sub_assign, |a, b| Self { re: a.re - b, ..a });
operator!(Mul mul, MulAssign mul_assign, |a, b| a.map(|part| part * b));
operator!(Div div, DivAssign div_assign, |a, b| a.map(|part| part / b));
operator!(Rem rem, RemAssign rem_assign, |a, b| Self { re: a.re % b, ..a });

/// Functions of one argument, by num-dual's rules.
macro_rules! functions {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(&self) -> Self {
            self.through(|x| DualNum::$name(&x))
        }
    )*};
}

impl<const N: usize, const H: usize> DualNum for VectorDual<N, H> {
    type Primitive = f64;
    type InnerDual = f64;
    const NDERIV: usize = if H == 0 { 1 } else { 2 };

    functions! {
        recip sqrt cbrt exp exp2 exp_m1 ln log2 log10 ln_1p sin cos asin acos atan
        sinh cosh asinh acosh atanh sph_j0 sph_j1 sph_j2
    }

    #[inline]
    fn from_re(re: f64) -> Self {
        Self::constant(re)
    }

    #[inline]
    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    #[inline(always)]
    fn powi(&self, exponent: i32) -> Self {
        match exponent {
            0 => Self::one(),
            1 => *self,
            2 => *self * self,
            _ => self.through(|x| x.powi(exponent)),
        }
    }

    #[inline]
    fn powf(&self, exponent: f64) -> Self {
        if [0.0, 1.0, 2.0].contains(&exponent) {
            self.powi(exponent as i32)
        } else {
            self.through(|x| x.powf(exponent))
        }
    }

    #[inline]
    fn log(&self, base: f64) -> Self {
        self.through(|x| x.log(base))
    }

    #[inline]
    fn sin_cos(&self) -> (Self, Self) {
        (self.sin(), self.cos())
    }

    #[inline]
    fn tan(&self) -> Self {
        self.sin() / self.cos()
    }

    #[inline]
    fn tanh(&self) -> Self {
        self.sinh() / self.cosh()
    }

    #[inline]
    fn atan2(&self, other: Self) -> Self {
        Self {
            re: self.re.atan2(other.re),
            ..(*self / other).atan()
        }
    }
}

implement! {
    Rem {
        type Output = Self;
        fn rem(self, other: Self) -> Self {
            let re = self.re % other.re;
            Self { re, ..self - other * ((self.re - re) / other.re).round() }
        }
    }
    Inv {
        type Output = Self;
        #[inline]
        fn inv(self) -> Self { self.recip() }
    }
    Zero {
        #[inline(always)]
        fn zero() -> Self { Self::constant(0.0) }
        fn is_zero(&self) -> bool { self.re == 0.0 }
    }
    One {
        #[inline(always)]
        fn one() -> Self { Self::constant(1.0) }
    }
    Num {
        type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;
        fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
            f64::from_str_radix(text, radix).map(Self::constant)
        }
    }
    Signed {
        #[inline]
        fn abs(&self) -> Self { if self.is_positive() { *self } else { -*self } }
        fn abs_sub(&self, other: &Self) -> Self { if self > other { *self - other } else { Self::zero() } }
        fn signum(&self) -> Self {
            Self::constant(if self.is_positive() { 1.0 } else if self.is_zero() { 0.0 } else { -1.0 })
        }
        fn is_positive(&self) -> bool { Signed::is_positive(&self.re) }
        fn is_negative(&self) -> bool { Signed::is_negative(&self.re) }
    }
    Sum {
        #[inline(always)]
        fn sum<I: Iterator<Item = Self>>(items: I) -> Self { Self::total(items) }
    }
    Product {
        #[inline(always)]
        fn product<I: Iterator<Item = Self>>(items: I) -> Self { items.fold(Self::one(), Mul::mul) }
    }
    From<f64> {
        #[inline(always)]
        fn from(re: f64) -> Self { Self::constant(re) }
    }
    FromPrimitive {
        fn from_i64(number: i64) -> Option<Self> { Self::from_f64(number as f64) }
        fn from_u64(number: u64) -> Option<Self> { Self::from_f64(number as f64) }
        fn from_f64(number: f64) -> Option<Self> { Some(Self::constant(number)) }
    }
    DualStruct {
        type Real = f64;
        type Inner = f64;
        #[inline]
        fn re(&self) -> f64 { self.re }
        fn from_inner(inner: &f64) -> Self { Self::constant(*inner) }
    }
    Mappable<Self> {
        type Output<O> = O;
        fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O { map(self) }
    }
    // As in num-dual, comparisons see the value alone, so code takes the path that it does for `f64`.
    PartialEq {
        #[inline]
        fn eq(&self, other: &Self) -> bool { self.re == other.re }
    }
    PartialEq<f64> {
        #[inline]
        fn eq(&self, other: &f64) -> bool { self.re == *other }
    }
    PartialOrd {
        #[inline]
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> { self.re.partial_cmp(&other.re) }
    }
    PartialOrd<f64> {
        #[inline]
        fn partial_cmp(&self, other: &f64) -> Option<Ordering> { self.re.partial_cmp(other) }
    }
    fmt::Display {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result { write!(f, "{} + {:?}ε", self.re, self.first) }
    }
    // `DualNum` asks for this as soon as any crate turns on num-dual's feature `ndarray`.
    ndarray::ScalarOperand {}
}
