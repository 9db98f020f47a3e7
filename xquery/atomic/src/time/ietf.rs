//! Dates as e-mail and HTTP write them: `fn:parse-ietf-date`.

use super::parse::validated;
use super::scanner::TextScanner;
use crate::calendar::{DAY_NAMES, MONTH_NAMES};
use crate::error::excerpt;
use crate::{Error, Moment, Result, Timezone};

const ZONE_HOURS: [(&str, i64); 11] = [
    ("UT", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

impl Moment {
    /// Reads a date such as `Wed, 06 Jun 1994 07:29:35 GMT`.
    pub fn parse_ietf(text: &str) -> Result<Self> {
        TextScanner(text).ietf_date().and_then(validated).unwrap_or_else(|| {
            let message =
                format!("{} is not a date like \"Mon, 21 Dec 2026 07:29:35 GMT\"", excerpt(text));
            Err(Error::new("FORG0010", message))
        })
    }
}

impl TextScanner<'_> {
    fn ietf_date(mut self) -> Option<Moment> {
        let mut moment = Moment { timezone: Some(Timezone::UTC), ..Moment::REFERENCE };
        self.space();
        if self.attempt(Self::day_name).is_some() {
            self.eat(',');
            self.space()?;
        }
        if let Some(month) = self.attempt(Self::month) {
            moment.month = month;
            moment.day = self.separator().and(self.short_number())?;
            self.space().and(self.time(&mut moment))?;
            moment.year = self.space().and(self.year())?;
        } else {
            moment.day = self.short_number()?;
            moment.month = self.separator().and(self.month())?;
            moment.year = self.separator().and(self.year())?;
            self.space().and(self.time(&mut moment))?;
        }
        self.space();
        self.0.is_empty().then_some(moment)
    }

    fn space(&mut self) -> Option<()> {
        (!self.run(|byte| b" \t\r\n".contains(byte)).is_empty()).then_some(())
    }

    fn separator(&mut self) -> Option<()> {
        let before = self.space();
        self.expect('-').inspect(|()| _ = self.space()).or(before)
    }

    fn day_name(&mut self) -> Option<()> {
        let word = self.run(u8::is_ascii_alphabetic);
        let mut names = DAY_NAMES.iter().flat_map(|name| [name, &name[..3]]);
        names.any(|name| word.eq_ignore_ascii_case(name)).then_some(())
    }

    fn month(&mut self) -> Option<u8> {
        let word = self.run(u8::is_ascii_alphabetic);
        let index = MONTH_NAMES.iter().position(|name| word.eq_ignore_ascii_case(&name[..3]))?;
        Some(index as u8 + 1)
    }

    fn short_number(&mut self) -> Option<u8> {
        Some(self.digits()).filter(|digits| digits.len() <= 2)?.parse().ok()
    }

    fn year(&mut self) -> Option<i32> {
        let digits = self.digits();
        match digits.len() {
            2 => digits.parse().ok().map(|year: i32| year + 1900),
            4 => digits.parse().ok(),
            _ => None,
        }
    }

    fn time(&mut self, moment: &mut Moment) -> Option<()> {
        moment.hour = self.short_number()?;
        moment.minute = self.expect(':').and(self.two_digits())?;
        if self.eat(':') {
            moment.second = self.two_digits()?;
            moment.nanosecond = self.nanoseconds()?;
        }
        let timezone = self.attempt(|text| {
            text.space();
            text.attempt(Self::zone_name).or_else(|| text.zone_offset())
        });
        moment.timezone = timezone.or(moment.timezone);
        Some(())
    }

    fn zone_name(&mut self) -> Option<Timezone> {
        let word = self.run(u8::is_ascii_alphabetic);
        Timezone::from_minutes(
            ZONE_HOURS.iter().find(|(name, _)| word.eq_ignore_ascii_case(name))?.1 * 60,
        )
    }

    fn zone_offset(&mut self) -> Option<Timezone> {
        let sign = if self.eat('+') { 1 } else { self.expect('-').map(|()| -1)? };
        let digits = self.digits();
        let number: i64 = digits.parse().ok()?;
        let (hours, minutes) = match digits.len() {
            1 | 2 if self.eat(':') => (number, self.two_digits().unwrap_or(0).into()),
            1 | 2 => (number, 0),
            3 | 4 => (number / 100, number % 100),
            _ => return None,
        };
        self.attempt(Self::zone_comment);
        Timezone::from_minutes(sign * (hours * 60 + minutes)).filter(|_| minutes < 60)
    }

    fn zone_comment(&mut self) -> Option<()> {
        self.space();
        self.expect('(')?;
        self.space();
        self.zone_name()?;
        self.space();
        self.expect(')')
    }
}
