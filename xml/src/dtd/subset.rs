//! The DOCTYPE, its two subsets, and conditional sections.

use std::sync::Arc;

use super::external::{ExternalText, LoadError, SystemId};
use super::reader::{DtdError, DtdReader, DtdResult, EntityFrame, ReferenceContext};
use super::{Dtd, DtdOptions};
use crate::{Fault, FaultKind};

impl DtdReader {
    /// Reads the internal subset and then the external one, so that the internal one wins.
    pub fn read(mut self, options: &DtdOptions) -> Result<Dtd, Fault> {
        let archived = options.archive.as_ref().map(|folder| folder.path());
        self.document_folder = archived.or(options.folder.as_deref()).map(Arc::from);
        let outcome = self.doctype().and_then(|location| self.external_subset(location, options));
        match outcome {
            Ok(()) | Err(DtdError::Unread) => Ok(self.dtd),
            Err(DtdError::Fault(fault)) => Err(fault),
        }
    }

    fn doctype(&mut self) -> DtdResult<Option<SystemId>> {
        if !self.eat("<!DOCTYPE") {
            return Ok(None);
        }
        self.required_space()?;
        self.qname()?;
        let has_identifier = self.skip_blanks() && !self.rest().starts_with(['[', '>']);
        let location = if has_identifier { Some(self.location()?) } else { None };
        self.skip_blanks();
        if self.eat("[") {
            self.declarations()?;
            self.expect("]")?;
            self.skip_blanks();
        }
        self.expect(">")?;
        // Faults in the external subset are shown at the start of the DOCTYPE.
        self.frame.at = 0;
        Ok(location)
    }

    fn external_subset(&mut self, location: Option<SystemId>, options: &DtdOptions) -> DtdResult {
        let Some(path) = &options.dtd else {
            let Some(location) = location else { return Ok(()) };
            let loaded = self.accept(&location.system, self.dtd.files.load(&location))?;
            return self.file(loaded);
        };
        let name = path.display().to_string();
        let loaded = self.dtd.files.load_file(path).map_err(|error| match error {
            LoadError::Unread(why) => LoadError::Broken(format!("cannot read {name}: {why}")),
            broken => broken,
        });
        // Repair cannot pass over a DTD that the user has asked for.
        self.accept(&name, loaded).and_then(|loaded| self.file(loaded)).map_err(|stop| match stop {
            DtdError::Fault(fault) if fault.kind == FaultKind::Repairable => {
                DtdError::Fault(Fault { kind: FaultKind::IllFormed, ..fault })
            }
            stop => stop,
        })
    }

    fn file(&mut self, ExternalText { text, start, path }: ExternalText) -> DtdResult {
        self.push(EntityFrame { text, at: start, file: Some(path), ..EntityFrame::default() });
        self.declarations()
    }

    /// Reads to the end of the current text, or of the internal subset.
    fn declarations(&mut self) -> DtdResult {
        let depth = self.outer.len();
        loop {
            self.skip_blanks();
            if self.in_document() && (self.rest().is_empty() || self.rest().starts_with(']')) {
                return Ok(());
            }
            if self.rest().is_empty() {
                let is_whole = self.frame.context == ReferenceContext::BetweenDeclarations;
                if is_whole && self.open_sections != self.frame.outer_sections {
                    return self.expected("`]]>`");
                }
                if self.outer.len() == depth {
                    return Ok(());
                }
                self.leave();
            } else if self.rest().starts_with('%') {
                match self.enter_parameter(ReferenceContext::BetweenDeclarations) {
                    Ok(()) | Err(DtdError::Unread) => {}
                    fault => return fault,
                }
            } else {
                match self.declaration() {
                    Err(DtdError::Unread) => self.abandon_files(depth),
                    outcome => outcome?,
                }
            }
        }
    }

    /// With a hole in a declaration there is no telling where it ends, so the rest of the file is
    /// passed over.
    fn abandon_files(&mut self, depth: usize) {
        while self.outer.len() > depth {
            self.leave();
        }
        self.open_sections = 0;
        if !self.in_document() {
            self.frame.at = self.frame.text.len();
        }
    }

    fn declaration(&mut self) -> DtdResult {
        if self.eat("<!--") {
            self.until("--")?;
            if self.eat(">") { Ok(()) } else { self.fail("a comment may not hold `--`") }
        } else if self.eat("<?") {
            self.instruction()
        } else if self.eat("<!ELEMENT") {
            self.element()
        } else if self.eat("<!ATTLIST") {
            self.attribute_list()
        } else if self.eat("<!ENTITY") {
            self.entity()
        } else if self.eat("<!NOTATION") {
            self.notation()
        } else if !self.in_document() && self.eat("<![") {
            self.conditional_section()
        } else if self.open_sections > self.sections_outside() && self.eat("]]>") {
            self.open_sections -= 1;
            Ok(())
        } else {
            self.expected("a declaration")
        }
    }

    /// The open sections that the current text has no right to close.
    fn sections_outside(&self) -> usize {
        let mut frames = self.outer.iter().chain([&self.frame]);
        let whole = frames.rfind(|frame| frame.context == ReferenceContext::BetweenDeclarations);
        whole.map_or(0, |frame| frame.outer_sections)
    }

    fn instruction(&mut self) -> DtdResult {
        let target = self.ncname()?;
        if target.eq_ignore_ascii_case("xml") {
            return self.fail("an XML declaration may only stand at the start of a file");
        }
        if !self.skip_blanks() && !self.rest().starts_with("?>") {
            return self.expected("a space or `?>`");
        }
        let text = self.until("?>")?;
        self.dtd.instructions.push((target, text));
        Ok(())
    }

    fn conditional_section(&mut self) -> DtdResult {
        self.space()?;
        let is_included = self.eat("INCLUDE");
        if !is_included && !self.eat("IGNORE") {
            return self.expected("`INCLUDE` or `IGNORE`");
        }
        self.space()?;
        self.expect("[")?;
        if is_included {
            self.open_sections += 1;
            return Ok(());
        }
        let mut depth = 1usize;
        while depth > 0 {
            if self.eat("<![") {
                depth += 1;
            } else if self.eat("]]>") {
                depth -= 1;
            } else if let Some(c) = self.rest().chars().next() {
                self.frame.at += c.len_utf8();
            } else if self.frame.context == ReferenceContext::InDeclaration {
                self.leave();
            } else {
                return self.expected("`]]>`");
            }
        }
        Ok(())
    }
}
