//! The parts of a decimal, for storing it.

use super::Decimal;

impl Decimal {
    /// The mantissa and the scale that [`Self::new`] takes, unless the mantissa is very long.
    #[inline]
    pub fn parts(&self) -> Option<(i128, u32)> {
        Some((self.small()?, self.scale()))
    }
}
