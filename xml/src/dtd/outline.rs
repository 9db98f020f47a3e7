//! What one replacement text holds, without looking into the entities that it refers to.

use super::Reference;
use crate::lexer::{Piece, next_piece};

pub(super) struct Outline {
    /// The text, in the form that [`Entity::text`](super::Entity::text) promises.
    pub text: String,
    pub references: Vec<Mention>,
    pub has_markup: bool,
    /// How deep its elements nest.
    pub element_depth: usize,
    /// Whether `]]>` stands in its character data.
    pub has_section_end: bool,
}

/// A reference to a declared entity.
pub(super) struct Mention {
    pub name: Box<[u8]>,
    pub in_attribute: bool,
    /// The elements of the text that are open around it.
    pub depth: usize,
}

impl Outline {
    /// Checks that the references are well-formed, and that whatever starts in the text ends in it.
    /// The scanner checks the rest of the markup. An error reads on from the entity's name.
    pub fn of(text: &str) -> Result<Self, String> {
        let mut outline = Self {
            text: String::with_capacity(text.len()),
            references: Vec::new(),
            has_markup: text.contains('<'),
            element_depth: 0,
            has_section_end: false,
        };
        let mut depth = 0usize;
        let mut rest = text;
        while !rest.is_empty() {
            let (piece, length) =
                next_piece(rest.as_bytes()).ok_or("ends in the middle of markup")?;
            let source;
            (source, rest) = rest.split_at(length);
            let carriage_return = match piece {
                Piece::Text => {
                    outline.has_section_end |= source.contains("]]>");
                    outline.note_references(source, false, depth)?;
                    "&#13;"
                }
                Piece::StartTag | Piece::EmptyTag => {
                    outline.element_depth = outline.element_depth.max(depth + 1);
                    depth += usize::from(piece == Piece::StartTag);
                    outline.note_references(source, true, depth)?;
                    " "
                }
                Piece::EndTag => {
                    depth = depth.checked_sub(1).ok_or("ends an element that it did not start")?;
                    " "
                }
                Piece::Cdata => "]]>&#13;<![CDATA[",
                Piece::Comment | Piece::Instruction => "\r",
                Piece::Doctype | Piece::Broken => return Err("holds ill-formed markup".into()),
            };
            outline.text += &source.replace('\r', carriage_return);
        }
        if depth > 0 {
            return Err("starts an element that it does not end".into());
        }
        if !outline.has_markup {
            // In an attribute value a carriage return is a space, and a reference to one is not.
            text.clone_into(&mut outline.text);
        }
        Ok(outline)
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
                    self.references.push(Mention { name: name.into(), in_attribute, depth });
                }
                Ok(_) => {}
                Err(bad) => return Err(format!("is ill-formed: {}", bad.message())),
            }
        }
        Ok(())
    }
}
