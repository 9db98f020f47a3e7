//! Writing the components of a date and of a time of day.

use std::iter::repeat_n;

use super::marker::Marker;
use crate::Moment;
use crate::calendar::{DAY_NAMES, MONTH_NAMES, civil_date, day_number, weekday};
use crate::format::numbering::{Case, Numbering};
use crate::format::pattern::DigitPattern;

/// Writes any component but the timezone.
pub(super) fn write(
    moment: &Moment,
    marker: &Marker,
    calendar: &str,
    out: &mut String,
) -> Result<(), &'static str> {
    let name = match (marker.component, marker.name_case()) {
        ('f', _) => return write_fraction(moment.nanosecond, marker, out),
        ('M', Some(_)) => MONTH_NAMES[usize::from(moment.month) - 1],
        ('F', case) if case.is_some() || Numbering::from_token(marker.token).is_none() => {
            DAY_NAMES[weekday(moment.day_number()) as usize - 1]
        }
        ('P', _) => ["Am", "Pm"][usize::from(moment.hour >= 12)],
        ('E', _) if calendar == "ISO" => ["", "-"][usize::from(moment.year < 0)],
        ('E', _) => ["AD", "BC"][usize::from(moment.year <= 0)],
        ('C', _) => calendar,
        _ => return write_number(number(moment, marker.component), marker, out),
    };
    // The conventional abbreviations have three letters, which is preferred to filling the width.
    let length = match marker.most() {
        Some(most) if most < name.len() => most.min(marker.least().max(3)),
        _ => name.len(),
    };
    let name = &name[..length];
    write_padded(&marker.name_case().unwrap_or(Case::Lower).apply(name), marker, out);
    Ok(())
}

fn number(moment: &Moment, component: char) -> i64 {
    let today = moment.day_number();
    // An ISO week belongs to the year of its Thursday.
    let thursday = today - weekday(today) + 4;
    let (year, month, _) = civil_date(thursday);
    match component {
        'Y' => i64::from(moment.year).abs(),
        'M' => moment.month.into(),
        'D' => moment.day.into(),
        'd' => today - day_number(moment.year.into(), 1, 1) + 1,
        'F' => weekday(today),
        'W' => (thursday - day_number(year, 1, 1)) / 7 + 1,
        'w' => {
            (thursday - day_number(year, month, 1).min(today - i64::from(moment.day) + 1)) / 7 + 1
        }
        'H' => moment.hour.into(),
        'h' => ((moment.hour + 11) % 12 + 1).into(),
        'm' => moment.minute.into(),
        _ => moment.second.into(),
    }
}

fn write_padded(text: &str, marker: &Marker, out: &mut String) {
    out.push_str(text);
    out.extend(repeat_n(' ', marker.least().saturating_sub(text.chars().count())));
}

fn write_number(mut number: i64, marker: &Marker, out: &mut String) -> Result<(), &'static str> {
    let mut numbering = Numbering::from_token(marker.token).transpose()?.unwrap_or_else(|| {
        let two_digits = matches!(marker.component, 'm' | 's') && marker.width.is_none();
        Numbering::Digits(DigitPattern::minimum(if two_digits { 2 } else { 1 }))
    });
    let mut most = marker.most();
    if let Numbering::Digits(pattern) = &mut numbering {
        most = most
            .map(|most| most.max(pattern.mandatory))
            .or(Some(pattern.width()).filter(|width| *width > 1));
        pattern.mandatory = pattern.mandatory.max(marker.least());
    }
    if let ('Y', Some(most @ ..18)) = (marker.component, most) {
        number %= 10_i64.pow(most as u32);
    }
    let mut text = String::new();
    numbering.write(&number.to_string(), marker.form(), &mut text);
    write_padded(&text, marker, out);
    Ok(())
}

/// Writes fractional seconds, which are cut off rather than rounded.
fn write_fraction(nanosecond: u32, marker: &Marker, out: &mut String) -> Result<(), &'static str> {
    let mut pattern =
        DigitPattern::read_token(marker.token.chars()).unwrap_or(Ok(DigitPattern::minimum(1)))?;
    let most = match marker.width {
        Some(width) => width.most.map(|most| most.max(pattern.mandatory)),
        None => Some(pattern.width()).filter(|width| *width > 1),
    };
    pattern.mandatory = pattern.mandatory.max(marker.least());
    let digits = format!("{nanosecond:09}");
    pattern.write_fraction(digits[..most.unwrap_or(9).min(9)].trim_end_matches('0'), out);
    Ok(())
}
