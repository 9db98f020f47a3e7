//! A recursive-descent parser. This file has its state and the moves that all productions use.

mod computed;
mod control;
mod direct;
mod flwor;
mod function;
mod name;
mod operator;
mod path;
mod primary;
mod prolog;
mod raw;
mod setter;
mod types;
mod update;

use xcleave_xml::chars::is_char;

use crate::ast::{Expr, ExprKind};
use crate::depth::Depth;
use crate::error::Result;
use crate::token::{Kind, Token};
use crate::{Span, SyntaxError};

pub(crate) struct Parser<'a> {
    text: &'a str,
    /// The end of what has been consumed.
    position: usize,
    /// The first token after `position`. It is stale while characters are read one by one.
    token: Token<'a>,
    depth: Depth,
}

impl<'a> Parser<'a> {
    /// Parses all of `text` as one `production`.
    pub(crate) fn whole<T>(
        text: &'a str,
        depth_limit: usize,
        production: fn(&mut Self) -> Result<T>,
    ) -> Result<T> {
        check_characters(text)?;
        let position = if text.starts_with('\u{FEFF}') { '\u{FEFF}'.len_utf8() } else { 0 };
        let token = Token::read(text, position);
        let mut parser = Parser { text, position, token, depth: Depth::new(depth_limit) };
        let parsed = production(&mut parser)?;
        match parser.token.kind {
            Kind::End => Ok(parsed),
            _ => Err(parser.expected("an operator or the end of the query")),
        }
    }

    /// Goes on with the first token at or after `position`.
    fn resume_at(&mut self, position: usize) {
        self.position = position;
        self.token = Token::read(self.text, position);
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.token;
        self.resume_at(token.end());
        token
    }

    fn after(&self, token: Token<'a>) -> Token<'a> {
        Token::read(self.text, token.end())
    }

    fn peek(&self) -> Token<'a> {
        self.after(self.token)
    }

    /// Whether the current token is this keyword or symbol.
    fn at(&self, text: &str) -> bool {
        self.token.text == text
    }

    fn at_pair(&self, first: &str, second: &str) -> bool {
        self.at(first) && self.peek().text == second
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// Consumes one of the keywords, if it is next, and gives what it stands for.
    fn eat_one_of<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(keyword, _)| self.eat(keyword)).map(|&(_, meaning)| meaning)
    }

    fn expect_one_of<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T> {
        self.eat_one_of(choices).ok_or_else(|| {
            let keywords: Vec<_> = choices.iter().map(|(word, _)| format!("`{word}`")).collect();
            self.expected(&keywords.join(" or "))
        })
    }

    /// Parses `production` if `keyword` comes first.
    fn if_keyword<T>(
        &mut self,
        keyword: &str,
        production: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.eat(keyword).then(|| production(self)).transpose()
    }

    /// One or more of `item`.
    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of `item`, with commas between them and brackets around them.
    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.expect(open)?;
        let items = if self.at(close) { Vec::new() } else { self.separated(",", item)? };
        if self.eat(close) { Ok(items) } else { Err(self.expected(&format!("`,` or `{close}`"))) }
    }

    /// Parses a production through which the grammar can recurse.
    fn nested<T>(&mut self, production: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth.enter(self.token.span())?;
        let parsed = production(self);
        self.depth.leave();
        parsed
    }

    /// Parses a production that builds on its own left operand, by means of [`Self::link`].
    fn chain(&mut self, production: impl FnOnce(&mut Self, usize) -> Result<Expr>) -> Result<Expr> {
        let chain = self.depth.open_chain();
        let parsed = production(self, self.token.start);
        self.depth.close_chain(chain);
        parsed
    }

    /// Like [`Self::finish`], for an expression that contains the chain so far.
    fn link(&mut self, start: usize, kind: ExprKind) -> Result<Expr> {
        self.depth.link(self.span_from(start))?;
        Ok(self.finish(start, kind))
    }

    /// The expression from `start` to the end of what has been consumed.
    fn finish(&self, start: usize, kind: ExprKind) -> Expr {
        Expr { kind, span: self.span_from(start) }
    }

    fn span_from(&self, start: usize) -> Span {
        Span::new(start, self.position)
    }

    /// The current token is not `what` the grammar needs.
    fn expected(&self, what: &str) -> SyntaxError {
        let message = match self.token.kind {
            Kind::Invalid(fault) => fault.into(),
            _ => format!("expected {what}, found {}", self.token.describe()),
        };
        SyntaxError::grammar(message, self.token.span())
    }
}

fn check_characters(text: &str) -> Result<()> {
    if u32::try_from(text.len()).is_err() {
        return Err(SyntaxError::new("XPDY0130", "the query is over 4 GB long", Span::default()));
    }
    let Some((at, c)) = text.char_indices().find(|&(_, c)| !is_char(c)) else { return Ok(()) };
    let message = format!("a query cannot contain the character U+{:04X}", u32::from(c));
    Err(SyntaxError::grammar(message, Span::new(at, at + c.len_utf8())))
}
