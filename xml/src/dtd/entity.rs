//! General entities. Each is examined once, when it is first used, without being expanded.

use std::sync::{Arc, OnceLock};

use super::external::SystemId;
use super::replacement::ReplacementText;
use super::{Dtd, MAX_ENTITY_DEPTH};
use crate::{Fault, FaultKind};

/// Text that is no longer than this is kept decoded.
const LONGEST_DECODED: u64 = 512;

/// What an entity's declaration gives.
#[derive(Clone, Debug)]
pub(super) enum EntityDefinition {
    Internal(Arc<str>),
    External(SystemId),
    Unparsed,
}

#[derive(Debug)]
pub(super) struct DeclaredEntity {
    definition: EntityDefinition,
    /// Whether it was declared in the external subset or in a parameter entity.
    outside_document: bool,
    examined: OnceLock<Result<Entity, EntityError>>,
}

/// A general entity that may be used: it and all that it refers to are declared, readable, balanced
/// and free of recursion.
#[derive(Debug)]
pub struct Entity {
    text: Box<str>,
    /// The characters that it stands for in content, if they are few.
    pub(super) decoded: Option<Box<str>>,
    expanded_len: u64,
    depth: usize,
    element_depth: usize,
    has_markup: bool,
    has_external: bool,
    has_section_end: bool,
}

impl Entity {
    /// The replacement text, with its references left in. If it holds markup it can be scanned as
    /// content: its carriage returns are written so that they survive line-end handling.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether the full expansion holds a tag, comment, instruction or CDATA section.
    #[inline]
    pub fn has_markup(&self) -> bool {
        self.has_markup
    }

    /// How deep the elements of the full expansion nest.
    #[inline]
    pub fn element_depth(&self) -> usize {
        self.element_depth
    }

    /// The bytes of all the replacement texts that a full expansion goes through. It bounds both the
    /// result and the work, and saturates.
    #[inline]
    pub fn expanded_len(&self) -> u64 {
        self.expanded_len
    }
}

/// Why an entity cannot be used. It is the same whichever entity was examined first.
#[derive(Clone, Debug)]
enum EntityError {
    Recursive,
    TooDeep,
    Other(Arc<str>),
}

/// An entity whose references are being examined.
struct PendingEntity<'a> {
    declared: &'a DeclaredEntity,
    replacement: ReplacementText,
    examined_references: usize,
}

impl Dtd {
    /// The entity for a reference in content, at `offset` in the document. The five predefined
    /// entities are not found here.
    #[inline]
    pub fn entity(&self, name: &[u8], offset: u64) -> Result<&Entity, Fault> {
        let entity = self.usable(name, offset, false)?;
        if entity.has_section_end {
            return Err(refusal(name, offset, "holds `]]>`, which text may not"));
        }
        Ok(entity)
    }

    /// The entity for a reference in an attribute value, at `offset` in the document.
    #[inline]
    pub fn attribute_entity(&self, name: &[u8], offset: u64) -> Result<&Entity, Fault> {
        check_for_attribute(self.usable(name, offset, false)?, name, offset)
    }

    /// Whether an entity of this name is declared, usable or not.
    pub fn declares(&self, name: &[u8]) -> bool {
        self.entities.contains_key(name)
    }

    /// The entity for a reference in an attribute's default value.
    pub(super) fn default_entity(&self, name: &[u8], outside: bool) -> Result<&Entity, Fault> {
        check_for_attribute(self.usable(name, 0, outside)?, name, 0)
    }

    /// An entity that a check has already let through.
    #[inline]
    pub(super) fn checked(&self, name: &[u8]) -> Option<&Entity> {
        let declared = self.entities.get(name)?;
        self.examined(name, declared).ok()
    }

    /// The first declaration of a name is the one that holds.
    pub(super) fn declare(
        &mut self,
        name: &str,
        definition: EntityDefinition,
        outside_document: bool,
    ) {
        if self.declares(name.as_bytes()) || matches!(name, "lt" | "gt" | "amp" | "quot" | "apos") {
            return;
        }
        self.has_markup_entities |= match &definition {
            EntityDefinition::Internal(text) => text.contains('<'),
            EntityDefinition::External(_) => self.files.allows_entities(),
            EntityDefinition::Unparsed => false,
        };
        let declared = DeclaredEntity { definition, outside_document, examined: OnceLock::new() };
        self.entities.insert(name.as_bytes().into(), declared);
    }

    #[inline]
    fn usable(&self, name: &[u8], offset: u64, outside: bool) -> Result<&Entity, Fault> {
        let declared = self.visible(name, outside).map_err(|message| {
            let kind = match self.unread {
                _ if self.declares(name) => FaultKind::IllFormed,
                Some(_) => FaultKind::UnreadDtd,
                None => FaultKind::Repairable,
            };
            Fault::new(kind, offset, message)
        })?;
        self.examined(name, declared).map_err(|error| match error {
            EntityError::Recursive => {
                refusal(name, offset, "never ends: its references form a loop")
            }
            EntityError::TooDeep => {
                let cause = format!("nests entities past the limit of {MAX_ENTITY_DEPTH}");
                Fault { kind: FaultKind::Limit, ..refusal(name, offset, &cause) }
            }
            EntityError::Other(message) => Fault::ill_formed(offset, &*message),
        })
    }

    /// The declaration that a reference sees, from `outside` the document or from within it.
    #[inline]
    fn visible(&self, name: &[u8], outside: bool) -> Result<&DeclaredEntity, String> {
        match self.entities.get(name) {
            Some(declared) if self.standalone && declared.outside_document && !outside => {
                Err(about(name, "is declared outside the document, which says standalone=\"yes\""))
            }
            Some(declared) => Ok(declared),
            None => Err(match &self.unread {
                Some(unread) => about(name, &format!("is not declared, and {unread}")),
                None => about(name, "is not declared"),
            }),
        }
    }

    #[inline]
    fn examined<'a>(
        &'a self,
        name: &[u8],
        declared: &'a DeclaredEntity,
    ) -> Result<&'a Entity, EntityError> {
        match declared.examined.get() {
            Some(result) => result.as_ref().map_err(EntityError::clone),
            None => self.examine(name, declared),
        }
    }

    /// Walks the references depth first, on a stack of its own since a chain can be very long.
    #[cold]
    fn examine<'a>(
        &'a self,
        name: &[u8],
        declared: &'a DeclaredEntity,
    ) -> Result<&'a Entity, EntityError> {
        let mut path = Vec::new();
        let mut on_path = foldhash::HashSet::default();
        let mut enter =
            |path: &mut Vec<PendingEntity<'a>>, name: &[u8], declared: &'a DeclaredEntity| {
                // An entity that has left the path is examined, so it is never entered again.
                if !on_path.insert(std::ptr::from_ref(declared)) {
                    return Err(EntityError::Recursive);
                }
                let replacement = self.replacement(name, declared)?;
                path.push(PendingEntity { declared, replacement, examined_references: 0 });
                Ok(())
            };
        let mut outcome = enter(&mut path, name, declared);
        while let (Ok(()), Some(mut pending)) = (&outcome, path.pop()) {
            let Some(reference) = pending.replacement.references.get(pending.examined_references)
            else {
                let declared = pending.declared;
                let _ = declared.examined.set(self.combine(pending));
                continue;
            };
            let name = reference.name.clone();
            let inner = self.visible(&name, pending.declared.outside_document);
            let known = inner.as_ref().ok().and_then(|inner| inner.examined.get());
            pending.examined_references += usize::from(known.is_some());
            path.push(pending);
            outcome = match (inner, known) {
                (Err(message), _) => Err(EntityError::Other(message.into())),
                (_, Some(known)) => known.as_ref().map(|_| ()).map_err(EntityError::clone),
                (Ok(inner), None) => enter(&mut path, &name, inner),
            };
        }
        let error = outcome.err().unwrap_or(EntityError::Recursive);
        for pending in path {
            let _ = pending.declared.examined.set(Err(error.clone()));
        }
        declared.examined.get_or_init(|| Err(error)).as_ref().map_err(EntityError::clone)
    }

    fn replacement(
        &self,
        name: &[u8],
        declared: &DeclaredEntity,
    ) -> Result<ReplacementText, EntityError> {
        let replacement = match &declared.definition {
            EntityDefinition::Internal(text) => ReplacementText::of(text),
            EntityDefinition::External(location) => {
                self.files.read_entity(location).and_then(|text| ReplacementText::of(&text))
            }
            EntityDefinition::Unparsed => {
                Err("is not XML, so only an attribute can name it".into())
            }
        };
        replacement.map_err(|cause| EntityError::Other(about(name, &cause).into()))
    }

    /// Combines an entity's outline with the entities that it refers to, which are all examined.
    fn combine(
        &self,
        PendingEntity { declared, replacement, .. }: PendingEntity<'_>,
    ) -> Result<Entity, EntityError> {
        let mut entity = Entity {
            expanded_len: replacement.text.len() as u64,
            text: replacement.text.into(),
            decoded: None,
            depth: 1,
            element_depth: replacement.element_depth,
            has_markup: replacement.has_markup,
            has_external: matches!(declared.definition, EntityDefinition::External(_)),
            has_section_end: replacement.has_section_end,
        };
        for reference in &replacement.references {
            let Some(inner) = self.checked(&reference.name) else { continue };
            if reference.in_attribute {
                check_for_attribute(inner, &reference.name, 0)
                    .map_err(|fault| EntityError::Other(fault.message.into()))?;
            } else {
                entity.has_section_end |= inner.has_section_end;
            }
            entity.expanded_len = entity.expanded_len.saturating_add(inner.expanded_len);
            entity.depth = entity.depth.max(inner.depth + 1);
            entity.element_depth = entity.element_depth.max(reference.depth + inner.element_depth);
            entity.has_markup |= inner.has_markup;
            entity.has_external |= inner.has_external;
        }
        if entity.depth > MAX_ENTITY_DEPTH {
            return Err(EntityError::TooDeep);
        }
        if !entity.has_markup && entity.expanded_len <= LONGEST_DECODED {
            let mut decoded = String::new();
            self.append_replacement(&entity.text, &mut decoded);
            entity.decoded = Some(decoded.into());
        }
        Ok(entity)
    }
}

#[inline]
fn check_for_attribute<'a>(
    entity: &'a Entity,
    name: &[u8],
    offset: u64,
) -> Result<&'a Entity, Fault> {
    if entity.has_external {
        Err(refusal(name, offset, "draws on an external entity, which an attribute value may not"))
    } else if entity.has_markup {
        Err(refusal(name, offset, "holds `<`, which an attribute value may not"))
    } else {
        Ok(entity)
    }
}

#[cold]
fn about(name: &[u8], cause: &str) -> String {
    format!("the entity `&{};` {cause}", String::from_utf8_lossy(name))
}

#[cold]
fn refusal(name: &[u8], offset: u64, cause: &str) -> Fault {
    Fault::ill_formed(offset, about(name, cause))
}
