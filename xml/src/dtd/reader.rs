//! The DTD reader and its position, in a stack of texts that parameter entities add to.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::entity::EntityDefinition;
use super::external::{ExternalText, LoadError};
use super::{Dtd, MAX_ENTITY_DEPTH};
use crate::chars::{blanks, is_char, is_name_char, is_name_start, split_qname};
use crate::{Fault, FaultKind};

/// Entities inside the DTD may expand to this many bytes, and `EXPANSION_RATIO` times what was read.
const EXPANSION_ALLOWANCE: u64 = 8 << 20;
const EXPANSION_RATIO: u64 = 100;

/// Why the reader cannot go on with a declaration.
pub(super) enum DtdError {
    Fault(Fault),
    /// Some of it is in a parameter entity that was not read.
    Unread,
}

pub(super) type DtdResult<T = ()> = Result<T, DtdError>;

/// Where a parameter entity was referred to.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum ReferenceContext {
    /// It must hold whole declarations.
    #[default]
    BetweenDeclarations,
    /// Its start and its end count as white space.
    InDeclaration,
}

/// A text that is being read.
#[derive(Default)]
pub(super) struct EntityFrame {
    pub text: Arc<str>,
    pub at: usize,
    pub entity: Option<String>,
    pub file: Option<Arc<Path>>,
    pub context: ReferenceContext,
    /// The `INCLUDE` sections that were open when it started.
    pub outer_sections: usize,
}

#[derive(Default)]
pub(super) struct DtdReader {
    pub dtd: Dtd,
    pub frame: EntityFrame,
    /// The texts to return to. The first is the DOCTYPE.
    pub outer: Vec<EntityFrame>,
    pub open_sections: usize,
    pub parameters: HashMap<String, EntityDefinition>,
    pub declared_attributes: HashSet<(String, String)>,
    pub document_folder: Option<Arc<Path>>,
    loaded: HashMap<String, Arc<ExternalText>>,
    doctype_offset: usize,
    expansion_left: u64,
}

impl DtdReader {
    pub fn new(dtd: Dtd, head: &[u8], doctype: Range<usize>) -> Result<Self, Fault> {
        let fault =
            |kind, at, message: &str| Fault::new(kind, (doctype.start + at) as u64, message);
        let text = str::from_utf8(&head[doctype.clone()]).map_err(|error| {
            fault(FaultKind::Encoding, error.valid_up_to(), "the DOCTYPE is not valid UTF-8")
        })?;
        if let Some((at, c)) = text.char_indices().find(|&(_, c)| !is_char(c)) {
            let message = format!("XML forbids the character U+{:04X}", c as u32);
            return Err(fault(FaultKind::Repairable, at, &message));
        }
        let frame = EntityFrame { text: text.into(), ..EntityFrame::default() };
        let expansion_left = EXPANSION_ALLOWANCE + EXPANSION_RATIO * text.len() as u64;
        Ok(Self { dtd, frame, doctype_offset: doctype.start, expansion_left, ..Self::default() })
    }

    pub fn rest(&self) -> &str {
        &self.frame.text[self.frame.at..]
    }

    /// Whether the text being read is the DOCTYPE itself.
    pub fn in_document(&self) -> bool {
        self.outer.is_empty()
    }

    /// The innermost text that came from a file other than the document.
    pub fn external_frame(&self) -> Option<&EntityFrame> {
        self.outer.iter().chain([&self.frame]).rfind(|frame| frame.file.is_some())
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.frame.at += if found { token.len() } else { 0 };
        found
    }

    pub fn expect(&mut self, token: &str) -> DtdResult {
        if self.eat(token) { Ok(()) } else { self.expected(&format!("`{token}`")) }
    }

    /// Skips white space in the current text, and says whether there was any.
    pub fn skip_blanks(&mut self) -> bool {
        let length = blanks(self.rest().as_bytes());
        self.frame.at += length;
        length > 0
    }

    /// Skips white space inside a declaration, going into and out of parameter entities.
    pub fn space(&mut self) -> DtdResult<bool> {
        let mut found = false;
        loop {
            found |= self.skip_blanks();
            if self.rest().is_empty() && self.frame.context == ReferenceContext::InDeclaration {
                self.leave();
            } else if self.rest().strip_prefix('%').is_some_and(|r| r.starts_with(is_name_start)) {
                self.allow_reference_in_declaration()?;
                self.enter_parameter(ReferenceContext::InDeclaration)?;
            } else {
                return Ok(found);
            }
            found = true;
        }
    }

    pub fn required_space(&mut self) -> DtdResult {
        if self.space()? { Ok(()) } else { self.expected("a space") }
    }

    pub fn allow_reference_in_declaration(&self) -> DtdResult {
        match self.external_frame() {
            Some(_) => Ok(()),
            None => self.fail("only an external DTD may use a parameter entity in a declaration"),
        }
    }

    pub fn token(&mut self) -> DtdResult<String> {
        let rest = self.rest();
        let token = rest[..rest.find(|c| !is_name_char(c)).unwrap_or(rest.len())].to_owned();
        self.frame.at += token.len();
        if token.is_empty() { self.expected("a name") } else { Ok(token) }
    }

    /// The name of an element or an attribute.
    pub fn qname(&mut self) -> DtdResult<String> {
        let name = self.token()?;
        match split_qname(&name) {
            Some(_) => Ok(name),
            None => self.fail(&format!("`{name}` is not a valid name")),
        }
    }

    /// The name of an entity, a notation or an instruction's target.
    pub fn ncname(&mut self) -> DtdResult<String> {
        let name = self.qname()?;
        if name.contains(':') {
            return self.fail(&format!("`{name}` may not hold a colon"));
        }
        Ok(name)
    }

    /// The text up to `end`, which is passed too, with line feeds for the document's line ends.
    pub fn until(&mut self, end: &str) -> DtdResult<String> {
        let Some(length) = self.rest().find(end) else {
            return self.fail(&format!("what starts here is not closed by `{end}`"));
        };
        let mut text = String::new();
        if self.in_document() {
            super::append_lines(&self.rest()[..length], &mut text);
        } else {
            text.push_str(&self.rest()[..length]);
        }
        self.frame.at += length + end.len();
        Ok(text)
    }

    /// Reads `%name;` and goes on in that entity's text.
    pub fn enter_parameter(&mut self, context: ReferenceContext) -> DtdResult {
        self.expect("%")?;
        let name = self.ncname()?;
        self.expect(";")?;
        self.enter(name, context)
    }

    pub fn enter(&mut self, name: String, context: ReferenceContext) -> DtdResult {
        if self.outer.iter().chain([&self.frame]).any(|f| f.entity.as_ref() == Some(&name)) {
            return self.fail(&format!("`%{name};` never ends: its references form a loop"));
        }
        if self.outer.len() >= MAX_ENTITY_DEPTH {
            return self.past_limit(&format!("entities nest past the limit of {MAX_ENTITY_DEPTH}"));
        }
        let (text, at, file) = match self.parameters.get(&name).cloned() {
            Some(EntityDefinition::Internal(text)) => (text, 0, None),
            // This would turn any file into a name or a value, and so into document text.
            Some(EntityDefinition::External(location))
                if context == ReferenceContext::InDeclaration
                    && !self.dtd.files.allows_entities() =>
            {
                let system = &location.system;
                return self.refuse(format!("the DTD takes part of a declaration from `{system}`"));
            }
            Some(EntityDefinition::External(location)) => {
                let loaded = match self.loaded.get(&name) {
                    Some(loaded) => Arc::clone(loaded),
                    None => {
                        Arc::new(self.accept(&location.system, self.dtd.files.load(&location))?)
                    }
                };
                self.loaded.insert(name.clone(), Arc::clone(&loaded));
                (Arc::clone(&loaded.text), loaded.start, Some(Arc::clone(&loaded.path)))
            }
            _ if self.dtd.standalone && self.in_document() => {
                return self.fail(&format!("`%{name};` is not declared"));
            }
            _ => return self.leave_unread(format!("neither is `%{name};`, which the DTD uses")),
        };
        // Even an empty entity takes time.
        self.charge_expansion(text.len() as u64 + 16)?;
        let outer_sections = self.open_sections;
        self.push(EntityFrame { text, at, entity: Some(name), file, context, outer_sections });
        Ok(())
    }

    pub fn push(&mut self, frame: EntityFrame) {
        self.outer.push(std::mem::replace(&mut self.frame, frame));
    }

    pub fn leave(&mut self) {
        if let Some(outer) = self.outer.pop() {
            self.frame = outer;
        }
    }

    /// Takes in the outcome of loading the file called `system`.
    pub fn accept(
        &mut self,
        system: &str,
        outcome: Result<ExternalText, LoadError>,
    ) -> DtdResult<ExternalText> {
        match outcome {
            Ok(loaded) => {
                self.expansion_left += EXPANSION_RATIO * loaded.text.len() as u64;
                Ok(loaded)
            }
            Err(LoadError::Broken(message)) => self.fail(&message),
            Err(LoadError::Outside) => self.refuse(format!(
                "the DTD `{system}` was not read, as it is outside the document's folder"
            )),
            Err(LoadError::Unread(why)) => self.leave_unread(format!(
                "the DTD `{system}` was not read ({why}); name a local copy with --dtd"
            )),
        }
    }

    fn refuse<T>(&mut self, what: String) -> DtdResult<T> {
        let explanation = format!("{what}, which needs --external-entities");
        self.dtd.refusal.get_or_insert_with(|| explanation.clone());
        self.leave_unread(explanation)
    }

    pub fn leave_unread<T>(&mut self, explanation: String) -> DtdResult<T> {
        self.dtd.unread.get_or_insert(explanation);
        Err(DtdError::Unread)
    }

    /// Whether declarations still count. One that was not read might have overridden them.
    pub fn is_recording(&self) -> bool {
        self.dtd.unread.is_none() || self.dtd.standalone
    }

    pub fn charge_expansion(&mut self, bytes: u64) -> DtdResult {
        let Some(left) = self.expansion_left.checked_sub(bytes) else {
            return self.past_limit(&format!(
                "entities expand past the limit of {EXPANSION_RATIO} times the size of the DTD"
            ));
        };
        self.expansion_left = left;
        Ok(())
    }

    pub fn expected<T>(&self, what: &str) -> DtdResult<T> {
        match self.rest().chars().next() {
            Some(c) => self.fail(&format!("expected {what}, found `{}`", c.escape_debug())),
            None => self.fail(&format!("it is not closed: expected {what}")),
        }
    }

    pub fn fail<T>(&self, cause: &str) -> DtdResult<T> {
        Err(DtdError::Fault(self.fault(FaultKind::Repairable, cause)))
    }

    pub fn past_limit<T>(&self, cause: &str) -> DtdResult<T> {
        Err(DtdError::Fault(self.fault(FaultKind::Limit, cause)))
    }

    /// The offset is that of the place in the document; the message names the place in a DTD file.
    pub fn fault(&self, kind: FaultKind, cause: &str) -> Fault {
        let mut context = String::new();
        if let Some(EntityFrame { file: Some(file), text, at, .. }) = self.external_frame() {
            let line = text[..*at].matches('\n').count() + 1;
            let column = text[..*at].chars().rev().take_while(|&c| c != '\n').count() + 1;
            context = format!(" at {}:{line}:{column}", file.display());
        }
        if let (Some(entity), None) = (&self.frame.entity, &self.frame.file) {
            context += &format!(", in `%{entity};`");
        }
        let offset = self.doctype_offset + self.outer.first().unwrap_or(&self.frame).at;
        Fault::new(kind, offset as u64, format!("in the DTD{context}: {cause}"))
    }
}
