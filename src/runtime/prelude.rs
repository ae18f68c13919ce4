//! The standard prelude, and stand-ins for the parts of `std` that the runtime uses. Generated code
//! names the standard library through this module too, since a grammar's header may hide any name.

pub use alloc::borrow::ToOwned;
pub use alloc::boxed::Box;
pub use alloc::string::{String, ToString};
pub use alloc::sync::Arc;
pub use alloc::vec::Vec;
pub use alloc::{format, vec};
pub use core::prelude::v1::*;
pub use core::primitive::*;
pub use core::{matches, unreachable};

// Keys implement both `Hash` and `Ord`, and no result depends on the order of iteration.
#[cfg(not(feature = "std"))]
pub use alloc::collections::{BTreeMap as Map, BTreeSet as Set};
#[cfg(feature = "std")]
pub use std::collections::{HashMap as Map, HashSet as Set};

// Without `std`, a type that holds one cannot be shared between threads.
#[cfg(not(feature = "std"))]
pub use core::cell::OnceCell as OnceLock;
#[cfg(feature = "std")]
pub use std::sync::OnceLock;

/// The natural logarithm, which `core` lacks. It is used with `std` too, so that recovery weighs
/// repairs alike on every platform.
pub fn ln(number: f64) -> f64 {
    use core::f64::consts::{LN_2, SQRT_2};
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    if number < f64::MIN_POSITIVE {
        return f64::NEG_INFINITY;
    }
    // The number is `mantissa * 2^exponent`, with the mantissa between 1/√2 and √2.
    let exponent = (number.to_bits() as i64 - (SQRT_2 / 2.0).to_bits() as i64) >> FRACTION_BITS;
    let mantissa = f64::from_bits((number.to_bits() as i64 - (exponent << FRACTION_BITS)) as u64);
    // ln(mantissa) = 2 (z + z³/3 + z⁵/5 + ...), and |z| < 0.18.
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let series = (0..10).rfold(0.0, |sum, term| sum * z * z + 1.0 / f64::from(2 * term + 1));
    2.0 * z * series + exponent as f64 * LN_2
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_logarithm_agrees_with_that_of_std() {
        for step in -3000..3000 {
            let number = 1.07_f64.powi(step);
            let error = (super::ln(number) - number.ln()).abs();
            assert!(error <= 1e-15 * number.ln().abs(), "{number}");
        }
        assert_eq!(super::ln(0.0), f64::NEG_INFINITY);
    }
}
