//! What stands in quotes in a declaration.

use std::sync::Arc;

use super::Reference;
use super::external::SystemId;
use super::reader::{DtdReader, DtdResult, ReferenceContext};
use crate::FaultKind;
use crate::chars::{collapse, is_ncname, is_public_id_char};

impl DtdReader {
    pub fn at_quote(&self) -> bool {
        self.rest().starts_with(['"', '\''])
    }

    pub fn quoted(&mut self) -> DtdResult<String> {
        match ["\"", "'"].into_iter().find(|quote| self.eat(quote)) {
            Some(quote) => self.until(quote),
            None => self.expected("a text in quotes"),
        }
    }

    /// Reads `SYSTEM`, or `PUBLIC` and its identifier.
    pub fn public_identifier(&mut self) -> DtdResult<Option<String>> {
        if self.eat("SYSTEM") {
            return Ok(None);
        }
        if !self.eat("PUBLIC") {
            return self.expected("`SYSTEM` or `PUBLIC`");
        }
        self.required_space()?;
        let identifier = self.quoted()?;
        match identifier.chars().find(|&c| !is_public_id_char(c)) {
            Some(c) => {
                self.fail(&format!("a public identifier may not hold `{}`", c.escape_debug()))
            }
            None => Ok(Some(collapse(&identifier))),
        }
    }

    /// Reads an external identifier.
    pub fn location(&mut self) -> DtdResult<SystemId> {
        let folder = match self.external_frame().and_then(|frame| frame.file.as_deref()) {
            Some(file) => file.parent().map(Arc::from),
            None => self.document_folder.clone(),
        };
        self.public_identifier()?;
        self.required_space()?;
        Ok(SystemId { system: self.quoted()?.into(), folder })
    }

    /// Reads an entity's value, and gives its replacement text.
    pub fn entity_value(&mut self) -> DtdResult<String> {
        let literal = self.quoted()?;
        let mut value = String::with_capacity(literal.len());
        self.append_entity_value(&literal, &mut value)?;
        Ok(value)
    }

    fn append_entity_value(&mut self, literal: &str, value: &mut String) -> DtdResult {
        let mut rest = literal;
        while let Some(at) = rest.find(['&', '%']) {
            value.push_str(&rest[..at]);
            rest = &rest[at..];
            if let Some(after) = rest.strip_prefix('%') {
                let Some((name, after)) = after.split_once(';').filter(|(name, _)| is_ncname(name))
                else {
                    return self
                        .fail("`%` does not start a reference; write `&#37;` for the character");
                };
                self.include_in_value(name, value)?;
                rest = after;
                continue;
            }
            let (reference, length) = self.reference(rest)?;
            match reference {
                Reference::Character(c) => value.push(c),
                Reference::Predefined(_) | Reference::Entity(_) => value.push_str(&rest[..length]),
            }
            rest = &rest[length..];
        }
        value.push_str(rest);
        Ok(())
    }

    fn include_in_value(&mut self, name: &str, value: &mut String) -> DtdResult {
        self.allow_reference_in_declaration()?;
        self.enter(name.to_owned(), ReferenceContext::InDeclaration)?;
        let text = Arc::clone(&self.frame.text);
        self.append_entity_value(&text[self.frame.at..], value)?;
        self.leave();
        Ok(())
    }

    /// Reads a default value, and decodes it with the entities that are declared so far.
    pub fn attribute_value(&mut self) -> DtdResult<String> {
        let literal = self.quoted()?;
        if literal.contains('<') {
            return self.fail("an attribute value may not hold `<`");
        }
        for (at, _) in literal.match_indices('&') {
            let (Reference::Entity(name), _) = self.reference(&literal[at..])? else { continue };
            if !self.is_recording() {
                continue;
            }
            match self.dtd.default_entity(name, !self.in_document()) {
                Ok(entity) => self.charge_expansion(entity.expanded_len())?,
                Err(fault) if fault.kind == FaultKind::Limit => self.past_limit(&fault.message)?,
                Err(fault) => self.fail(&fault.message)?,
            }
        }
        let mut value = String::new();
        if self.is_recording() {
            self.dtd.append_replacement_to_value(&literal, &mut value);
        }
        Ok(value)
    }

    fn reference<'a>(&self, text: &'a str) -> DtdResult<(Reference<'a>, usize)> {
        Reference::parse(text.as_bytes()).or_else(|bad| self.fail(bad.message()))
    }
}
