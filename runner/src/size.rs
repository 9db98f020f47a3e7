//! A number of bytes, for people.

use std::fmt;

/// Displays in the decimal units that `--budget` and `--memory` read.
#[derive(Clone, Copy, Debug)]
pub struct Size(pub u64);

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = ["KB", "MB", "GB", "TB"];
        match (self.0.max(1).ilog10() / 3).min(units.len() as u32) {
            0 => f.pad(&format!("{} B", self.0)),
            power => {
                let amount = self.0 as f64 / 1000_f64.powi(power as i32);
                f.pad(&format!("{amount:.1} {}", units[power as usize - 1]))
            }
        }
    }
}
