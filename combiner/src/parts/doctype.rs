//! Checks that a file of a split with a DOCTYPE of its own means the same under that of the first file.

use std::sync::Arc;

use foldhash::HashSet;
use xcleave_xml::dtd::{Dtd, Reference};
use xcleave_xml::lexer::Lexeme;
use xcleave_xml::scan::StartTag;

pub(super) struct DoctypeCheck {
    own: Arc<Dtd>,
    first: Arc<Dtd>,
    checked_entities: HashSet<String>,
}

impl DoctypeCheck {
    pub fn new(own: Arc<Dtd>, first: Arc<Dtd>) -> Self {
        Self { own, first, checked_entities: HashSet::default() }
    }

    /// The error reads on from the name of the file.
    pub fn take(&mut self, kind: Lexeme, lexeme: &str) -> Result<(), String> {
        let difference = match kind {
            Lexeme::Text => self.entity(lexeme),
            Lexeme::StartTag | Lexeme::EmptyTag => {
                self.entity(lexeme).or_else(|| self.default(lexeme))
            }
            _ => None,
        };
        difference.map_or(Ok(()), |what| {
            Err(format!(
                "takes {what} from its DOCTYPE, but that of the first part does not give the same"
            ))
        })
    }

    fn entity(&mut self, source: &str) -> Option<String> {
        source.match_indices('&').find_map(|(at, _)| {
            let Ok((Reference::Entity(name), length)) = Reference::parse(&source.as_bytes()[at..])
            else {
                return None;
            };
            let reference = &source[at..at + length];
            let text = |dtd: &Dtd| {
                let length = dtd.entity(name, 0).ok()?.expanded_len();
                let mut text = String::new();
                (length <= xcleave_xml::scan::EXPANSION_BURST)
                    .then(|| dtd.append_text(reference, &mut text))?;
                Some(text)
            };
            (self.checked_entities.insert(reference.into()) && text(&self.own) != text(&self.first))
                .then(|| format!("the entity `{reference}`"))
        })
    }

    fn default(&self, tag: &str) -> Option<String> {
        let tag = StartTag::at_start_of(tag);
        let first = self.first.attributes(tag.name().as_bytes()).unwrap_or_default();
        let rules = self.own.attributes(tag.name().as_bytes())?.iter();
        let mut lost = rules.filter(|rule| rule.default.is_some() && !first.contains(rule));
        let rule = lost.find(|rule| tag.attributes().all(|written| written.name != &*rule.name))?;
        Some(format!("the attribute `{}` of `<{}>`", rule.name, tag.name()))
    }
}
