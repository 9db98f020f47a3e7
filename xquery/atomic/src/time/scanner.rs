//! A scanner for the text of a date or a duration.

/// The text that is still to be read. A method that gives `None` or `false` reads nothing.
#[derive(Clone, Copy)]
pub(super) struct TextScanner<'a>(pub &'a str);

impl<'a> TextScanner<'a> {
    pub fn eat(&mut self, expected: char) -> bool {
        self.expect(expected).is_some()
    }

    pub fn expect(&mut self, expected: char) -> Option<()> {
        self.0 = self.0.strip_prefix(expected)?;
        Some(())
    }

    /// Runs `rule`, and reads nothing if it fails.
    pub fn attempt<T>(&mut self, rule: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut rest = *self;
        rule(&mut rest).inspect(|_| *self = rest)
    }

    /// The longest run of ASCII characters that pass `test`.
    pub fn run(&mut self, test: impl Fn(&u8) -> bool) -> &'a str {
        let (run, rest) = self.0.split_at(self.0.bytes().take_while(test).count());
        self.0 = rest;
        run
    }

    pub fn digits(&mut self) -> &'a str {
        self.run(u8::is_ascii_digit)
    }

    pub fn two_digits(&mut self) -> Option<u8> {
        let [tens @ b'0'..=b'9', ones @ b'0'..=b'9', ..] = self.0.as_bytes() else { return None };
        self.0 = &self.0[2..];
        Some((tens - b'0') * 10 + (ones - b'0'))
    }

    /// An optional fraction of a second, cut off at nanoseconds.
    pub fn nanoseconds(&mut self) -> Option<u32> {
        let Some(mut rest) = self.0.strip_prefix('.').map(TextScanner) else { return Some(0) };
        let digits = Some(rest.digits()).filter(|digits| !digits.is_empty())?;
        *self = rest;
        let padded = digits.bytes().chain([b'0'; 9]).take(9);
        Some(padded.fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0')))
    }
}
