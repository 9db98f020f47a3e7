//! What one replacement text holds, without looking into the entities that it refers to.

use super::Reference;
use crate::lexer::{Lexeme, next_lexeme};

#[derive(Default)]
pub(super) struct ReplacementText {
    /// The text, in the form that [`Entity::text`](super::Entity::text) promises.
    pub text: String,
    pub references: Vec<NestedReference>,
    pub has_markup: bool,
    /// How deep its elements nest.
    pub element_depth: usize,
    /// Whether `]]>` stands in its character data.
    pub has_section_end: bool,
}

/// A reference to a declared entity.
pub(super) struct NestedReference {
    pub name: Box<[u8]>,
    pub in_attribute: bool,
    /// The elements of the text that are open around it.
    pub depth: usize,
}

impl ReplacementText {
    /// Checks that the references are well-formed, and that whatever starts in the text ends in it.
    /// The scanner checks the rest of the markup. An error reads on from the entity's name.
    pub fn of(text: &str) -> Result<Self, String> {
        let mut replacement = Self { has_markup: text.contains('<'), ..Self::default() };
        replacement.text.reserve(text.len());
        let mut depth = 0usize;
        let mut rest = text;
        while !rest.is_empty() {
            let (lexeme, length) =
                next_lexeme(rest.as_bytes()).ok_or("ends in the middle of markup")?;
            let source;
            (source, rest) = rest.split_at(length);
            let carriage_return = match lexeme {
                Lexeme::Text => {
                    replacement.has_section_end |= source.contains("]]>");
                    replacement.note_references(source, false, depth)?;
                    "&#13;"
                }
                Lexeme::StartTag | Lexeme::EmptyTag => {
                    replacement.element_depth = replacement.element_depth.max(depth + 1);
                    depth += usize::from(lexeme == Lexeme::StartTag);
                    replacement.note_references(source, true, depth)?;
                    " "
                }
                Lexeme::EndTag => {
                    depth = depth.checked_sub(1).ok_or("ends an element that it did not start")?;
                    " "
                }
                Lexeme::Cdata => "]]>&#13;<![CDATA[",
                Lexeme::Comment | Lexeme::Instruction => "\r",
                Lexeme::Doctype | Lexeme::Broken => return Err("holds ill-formed markup".into()),
            };
            replacement.text += &source.replace('\r', carriage_return);
        }
        if depth > 0 {
            return Err("starts an element that it does not end".into());
        }
        if !replacement.has_markup {
            // In an attribute value a carriage return is a space, and a reference to one is not.
            text.clone_into(&mut replacement.text);
        }
        Ok(replacement)
    }

    fn note_references(
        &mut self,
        source: &str,
        in_attribute: bool,
        depth: usize,
    ) -> Result<(), String> {
        for at in memchr::memchr_iter(b'&', source.as_bytes()) {
            match Reference::parse(&source.as_bytes()[at..]) {
                Ok((Reference::Entity(name), _)) => {
                    let name = name.into();
                    self.references.push(NestedReference { name, in_attribute, depth });
                }
                Ok(_) => {}
                Err(bad) => return Err(format!("is ill-formed: {}", bad.message())),
            }
        }
        Ok(())
    }
}
