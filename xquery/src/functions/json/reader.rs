//! The grammar of JSON, as a series of events.
//!
//! A general JSON crate will not do: the functions need numbers and escapes as they were written,
//! unpaired surrogates included.

use super::strings::parse_escape;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(super) enum JsonEvent<'a> {
    StartArray,
    StartObject,
    End,
    /// What stands between the quotation marks of a member's name.
    Name(&'a str),
    /// What stands between the quotation marks.
    String(&'a str),
    Number(&'a str),
    Boolean(bool),
    Null,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ReaderState {
    BeforeValue,
    AfterBracket,
    AfterValue,
}

pub(super) struct JsonReader<'a> {
    text: &'a str,
    rest: &'a str,
    state: ReaderState,
    /// The closing brackets of the open arrays and objects.
    open: Vec<char>,
}

impl<'a> JsonReader<'a> {
    pub fn new(text: &'a str) -> Self {
        let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        Self { text, rest: text, state: ReaderState::BeforeValue, open: Vec::new() }
    }

    /// The next event, or `None` at the end of the text.
    pub fn next(&mut self) -> Result<Option<JsonEvent<'a>>> {
        self.skip_space();
        if self.state == ReaderState::BeforeValue {
            return self.value().map(Some);
        }
        let Some(&bracket) = self.open.last() else {
            return if self.rest.is_empty() { Ok(None) } else { Err(self.expected("the end")) };
        };
        if self.eat(bracket) {
            self.open.pop();
            self.state = ReaderState::AfterValue;
            return Ok(Some(JsonEvent::End));
        }
        if self.state == ReaderState::AfterValue && !self.eat(',') {
            return Err(self.expected(&format!("',' or '{bracket}'")));
        }
        self.skip_space();
        if bracket == ']' { self.value().map(Some) } else { self.name().map(Some) }
    }

    fn name(&mut self) -> Result<JsonEvent<'a>> {
        if !self.eat('"') {
            return Err(self.expected("a name in double quotes"));
        }
        let name = self.string()?;
        self.skip_space();
        self.state = ReaderState::BeforeValue;
        if self.eat(':') { Ok(JsonEvent::Name(name)) } else { Err(self.expected("':'")) }
    }

    fn value(&mut self) -> Result<JsonEvent<'a>> {
        let brackets = [('[', ']', JsonEvent::StartArray), ('{', '}', JsonEvent::StartObject)];
        for (open, close, event) in brackets {
            if self.eat(open) {
                self.open.push(close);
                self.state = ReaderState::AfterBracket;
                return Ok(event);
            }
        }
        self.state = ReaderState::AfterValue;
        if self.eat('"') {
            return self.string().map(JsonEvent::String);
        }
        use JsonEvent::{Boolean, Null};
        let words = [("true", Boolean(true)), ("false", Boolean(false)), ("null", Null)];
        for (word, event) in words {
            if let Some(rest) = self.rest.strip_prefix(word) {
                self.rest = rest;
                return Ok(event);
            }
        }
        self.number().map(JsonEvent::Number)
    }

    fn number(&mut self) -> Result<&'a str> {
        let start = self.rest;
        let wanted = if self.eat('-') { "a digit" } else { "a value" };
        if !self.eat('0') {
            self.digits(wanted)?;
        }
        if self.eat('.') {
            self.digits("a digit")?;
        }
        if self.eat('e') || self.eat('E') {
            self.rest = self.rest.strip_prefix(['+', '-']).unwrap_or(self.rest);
            self.digits("a digit")?;
        }
        Ok(&start[..start.len() - self.rest.len()])
    }

    fn digits(&mut self, wanted: &str) -> Result<()> {
        let rest = self.rest.trim_start_matches(|c: char| c.is_ascii_digit());
        if rest.len() == self.rest.len() {
            return Err(self.expected(wanted));
        }
        self.rest = rest;
        Ok(())
    }

    /// Reads up to and over the closing quotation mark.
    fn string(&mut self) -> Result<&'a str> {
        let start = self.rest;
        loop {
            let stop = self.rest.bytes().position(|byte| matches!(byte, b'"' | b'\\' | ..0x20));
            self.rest = &self.rest[stop.unwrap_or(self.rest.len())..];
            let length = start.len() - self.rest.len();
            if self.eat('"') {
                return Ok(&start[..length]);
            }
            if !self.rest.starts_with('\\') {
                return Err(self.expected("a closing '\"'"));
            }
            let (_, rest) =
                parse_escape(self.rest).ok_or_else(|| self.expected("a valid escape"))?;
            self.rest = rest;
        }
    }

    fn eat(&mut self, c: char) -> bool {
        self.rest.strip_prefix(c).map(|rest| self.rest = rest).is_some()
    }

    fn skip_space(&mut self) {
        self.rest = self.rest.trim_start_matches(xcleave_xml::chars::is_space);
    }

    fn expected(&self, wanted: &str) -> Error {
        let before = &self.text[..self.text.len() - self.rest.len()];
        let line = before.split('\n').count();
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        let found = self.rest.chars().next().map_or("the end".into(), |c| format!("{c:?}"));
        let message = format!(
            "invalid JSON at line {line}, column {column}: expected {wanted}, found {found}"
        );
        Error::new("FOJS0001", message)
    }
}
