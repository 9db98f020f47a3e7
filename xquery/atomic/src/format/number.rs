//! `fn:format-number`.

use super::pattern::DigitPattern;
use crate::error::excerpt;
use crate::{ArithmeticOp, Atomic, Decimal, DecimalFormat, Error, Result, Rounding, Timezone};

type ParsedPicture<T> = std::result::Result<T, &'static str>;

/// The picture for the numbers of one sign.
struct SubPicture<'a> {
    prefix: &'a str,
    suffix: &'a str,
    whole: DigitPattern,
    fraction: DigitPattern,
    exponent: Option<Exponent>,
    /// The factor that a percent or per-mille sign stands for.
    magnification: i64,
}

struct Exponent {
    pattern: DigitPattern,
    /// The number of digits that the mantissa has before the point.
    scaling: usize,
}

impl DecimalFormat {
    /// Formats a number as `picture` shows.
    pub fn format(&self, number: &Atomic, picture: &str) -> Result<String> {
        let parse = |part| {
            let invalid = |reason| {
                Error::new("FODF1310", format!("in the picture {}, {reason}", excerpt(picture)))
            };
            self.sub_picture(part).map_err(invalid)
        };
        let (positive, negative) = match picture.split_once(self.pattern_separator) {
            Some((positive, negative)) => (parse(positive)?, Some(parse(negative)?)),
            None => (parse(picture)?, None),
        };
        if number.is_nan() {
            return Ok(self.nan.to_string());
        }
        let mut out = String::new();
        let mut chosen = positive;
        if number.number().is_sign_negative() {
            match negative {
                Some(negative) => chosen = negative,
                None => out.push(self.minus_sign),
            }
        }
        out.push_str(chosen.prefix);
        let magnified =
            ArithmeticOp::Multiply.apply(number, &chosen.magnification.into(), Timezone::UTC)?;
        match magnified.as_printed_decimal() {
            Some(value) => self.write_digits(value.abs(), &chosen, &mut out),
            None => out.push_str(&self.infinity),
        }
        out.push_str(chosen.suffix);
        Ok(out)
    }

    fn write_digits(&self, mut value: Decimal, picture: &SubPicture, out: &mut String) {
        let exponent = picture.exponent.as_ref().map(|exponent| {
            let scaling = exponent.scaling as i64;
            let power = if value.is_zero() { 0 } else { value.order_of_magnitude() - scaling };
            value = value.shifted(-power);
            (power, &exponent.pattern)
        });
        let text = value.round(picture.fraction.width() as i64, Rounding::HalfEven).to_string();
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
        picture.whole.write_whole(whole.trim_start_matches('0'), out);
        if !fraction.is_empty() || picture.fraction.mandatory > 0 {
            out.push(self.decimal_separator);
            picture.fraction.write_fraction(fraction, out);
        }
        if let Some((power, pattern)) = exponent {
            out.push(self.exponent_separator);
            out.extend((power < 0).then_some(self.minus_sign));
            pattern.write_whole(&power.unsigned_abs().to_string(), out);
        }
    }

    fn is_active(&self, sign: char) -> bool {
        let marks = [self.optional_digit, self.decimal_separator, self.grouping_separator];
        self.family.has(sign) || marks.contains(&sign)
    }

    fn sub_picture<'a>(&self, text: &'a str) -> ParsedPicture<SubPicture<'a>> {
        if text.contains(self.pattern_separator) {
            return Err("there is more than one pattern separator");
        }
        let (prefix, rest) = text.split_at(text.find(|sign| self.is_active(sign)).unwrap_or(0));
        let (body, suffix) =
            rest.split_at(rest.trim_end_matches(|sign| !self.is_active(sign)).len());
        let (mantissa, exponent) = match body.split_once(self.exponent_separator) {
            Some((mantissa, exponent)) => (mantissa, Some(exponent)),
            None => (body, None),
        };
        if !mantissa.chars().all(|sign| self.is_active(sign)) {
            return Err("other text stands between the digits");
        }
        let (whole, fraction) =
            mantissa.split_once(self.decimal_separator).unwrap_or((mantissa, ""));
        if fraction.contains(self.decimal_separator) {
            return Err("there is more than one decimal separator");
        }
        let whole = DigitPattern::read(whole.chars().rev(), self.family, self.optional_digit)?;
        let fraction = DigitPattern::read(fraction.chars(), self.family, self.optional_digit)?;
        if whole.width() + fraction.width() == 0 {
            return Err("there is no digit");
        }
        let mut percents =
            text.chars().filter(|sign| [self.percent, self.per_mille].contains(sign));
        let magnification =
            percents.next().map_or(1, |sign| if sign == self.percent { 100 } else { 1000 });
        if percents.next().is_some() || magnification > 1 && exponent.is_some() {
            return Err("only one percent sign, per-mille sign or exponent may appear");
        }
        let exponent = exponent.map(|signs| self.exponent(signs, whole.mandatory)).transpose()?;
        Ok(SubPicture { prefix, suffix, whole, fraction, exponent, magnification }
            .with_some_digit())
    }

    fn exponent(&self, signs: &str, scaling: usize) -> ParsedPicture<Exponent> {
        if !signs.chars().all(|sign| self.family.has(sign)) {
            return Err("the exponent may have mandatory digits only");
        }
        let pattern = DigitPattern::read(signs.chars(), self.family, self.optional_digit)?;
        Ok(Exponent { pattern, scaling })
    }
}

impl SubPicture<'_> {
    /// Raises the minimum sizes so that at least one digit always appears.
    fn with_some_digit(mut self) -> Self {
        let (whole, fraction) = (&mut self.whole, &mut self.fraction);
        if whole.mandatory == 0 && fraction.width() == 0 {
            if self.exponent.is_some() { fraction.mandatory = 1 } else { whole.mandatory = 1 }
        }
        if self.exponent.is_some() && whole.mandatory == 0 && whole.optional > 0 {
            whole.mandatory = 1;
        }
        if whole.mandatory == 0 && fraction.mandatory == 0 {
            fraction.mandatory = 1;
            fraction.optional -= 1;
        }
        self
    }
}
