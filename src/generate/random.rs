//! The generator's own random numbers, so that no upgrade of a dependency changes a seed's document.

/// SplitMix64.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Random {
        Random(seed)
    }

    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// Uniform in `0..end`.
    #[inline]
    pub fn below(&mut self, end: u64) -> u64 {
        ((u128::from(self.bits()) * u128::from(end)) >> 64) as u64
    }

    /// Uniform in `least..=most`.
    pub fn between(&mut self, least: u64, most: u64) -> u64 {
        least + self.below(most - least + 1)
    }

    /// True in so many cases of a hundred.
    pub fn percent(&mut self, chance: u64) -> bool {
        self.below(100) < chance
    }

    #[inline]
    pub fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.below(choices.len() as u64) as usize]
    }

    /// Exponentially distributed, and rounded down.
    pub fn exponential(&mut self, mean: f64) -> u64 {
        const STEPS: u64 = 1 << 32;
        let uniform = self.between(1, STEPS) as f64 / STEPS as f64;
        (-mean * uniform.ln()) as u64
    }

    /// Bell-shaped over `0..end`.
    pub fn bell(&mut self, end: u64) -> u64 {
        (0..4).map(|_| self.below(end)).sum::<u64>() / 4
    }
}
