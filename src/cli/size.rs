//! Sizes as people write them.

/// Reads `500`, `1B`, `16KiB`, `4MB`, `1.5g` and the like. `KB` counts in thousands; `KiB` and a bare `k` in 1024s.
pub fn parse(text: &str) -> Result<u64, String> {
    let wrong = || "write a size such as 16KiB, 4MB or 1.5g".to_string();
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let factor: u128 = match unit.trim_start().as_bytes() {
        b"" | b"b" => 1,
        [prefix, rest @ ..] => {
            let (power, _) =
                (1..).zip(b"kmgt").find(|(_, known)| *known == prefix).ok_or_else(wrong)?;
            match rest {
                b"b" => 1000_u128.pow(power),
                b"" | b"i" | b"ib" => 1024_u128.pow(power),
                _ => return Err(wrong()),
            }
        }
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u64 = format!("{whole}{fraction}").parse().map_err(|_| wrong())?;
    match u64::try_from(fraction.bytes().fold(u128::from(digits) * factor, |bytes, _| bytes / 10)) {
        Ok(0) => Err("a size is at least 1B".into()),
        Ok(bytes) => Ok(bytes),
        Err(_) => Err("that size is too large".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn reads_units_and_fractions() {
        let sizes = [
            ("7", 7),
            ("1B", 1),
            ("16KiB", 16_384),
            ("4MB", 4_000_000),
            ("1g", 1 << 30),
            ("1.5 kb", 1500),
            (".5Ki", 512),
            ("2TB", 2_000_000_000_000),
        ];
        for (text, bytes) in sizes {
            assert_eq!(parse(text), Ok(bytes), "{text}");
        }
    }

    #[test]
    fn refuses_the_rest() {
        for text in
            ["", "0", "0.1", "MB", "-1", "1,5GB", "1.2.3", "4 mbit", "1e3", "99999999999TB", "1é"]
        {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
