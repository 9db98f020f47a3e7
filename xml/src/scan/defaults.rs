//! What the attribute defaults of a DTD add to a document, which counts towards the limit on expansion.

use std::sync::Arc;

use super::chunk::Chunk;
use super::entities::{EXPANSION_RATIO, ExpansionCredit, Expansions};
use super::tape::{DefaultUse, Token, TokenKind};
use crate::dtd::Dtd;
use crate::{Fault, FaultKind};

/// Lists the defaults of a chunk that can pass the limit: those that are longer than their tag earns, and all those of
/// the elements in entities. A chunk that passes it whatever came before ends there, so that no more is spent on it.
pub(super) fn note_uses(chunk: &mut Chunk, dtd: &Arc<Dtd>, expansions: &mut Expansions) {
    let mut uses = Vec::new();
    if dtd.default_ratio() > EXPANSION_RATIO {
        uses.extend(in_tags(chunk, dtd, EXPANSION_RATIO));
    }
    if dtd.default_ratio() > 0 && dtd.has_markup_entities() {
        uses.extend(in_entities(chunk, dtd, expansions));
        uses.sort_unstable_by_key(|added| added.at);
    }
    let mut credit = ExpansionCredit::FULL;
    let excess = uses.iter().find(|added| !credit.spend(added.at.into(), added.length)).copied();
    chunk.tape.default_uses = uses;
    if let Some(added) = excess {
        chunk.fail(too_many_defaults(chunk.start() + u64::from(added.at)));
    }
}

/// Those of the elements whose defaults can be more than `ratio` times as long as their tags.
fn in_tags(chunk: &Chunk, dtd: &Dtd, ratio: u64) -> impl Iterator<Item = DefaultUse> {
    let is_start = |token: &&Token| matches!(token.kind, TokenKind::Start | TokenKind::Empty);
    chunk.tokens().iter().filter(is_start).filter_map(move |token| {
        let tag = token.tag(chunk.text());
        let lengths = dtd.default_lengths(tag.name()).filter(|it| it.ratio(tag.name()) > ratio)?;
        let length = lengths.added_to(tag.attributes().map(|written| written.name));
        Some(DefaultUse { at: token.start, length })
    })
}

/// It stops where the chunk will be refused anyway: at an entity with a fault, or where the entities alone are too long.
fn in_entities(chunk: &Chunk, dtd: &Arc<Dtd>, expansions: &mut Expansions) -> Vec<DefaultUse> {
    let (mut uses, mut credit) = (Vec::new(), ExpansionCredit::FULL);
    for entity in chunk.tape.entity_uses.iter().filter(|entity| entity.has_markup) {
        let Ok(content) = expansions.of_reference(dtd, chunk.text(), entity.at as usize) else {
            break;
        };
        let length = in_tags(&content, dtd, 0).map(|added| added.length).sum();
        uses.push(DefaultUse { at: entity.at, length });
        if !credit.spend(entity.at.into(), entity.length.into()) {
            break;
        }
    }
    uses
}

pub(super) fn too_many_defaults(offset: u64) -> Fault {
    let message = format!(
        "the attribute defaults of the DTD add more than the limit of {EXPANSION_RATIO} times the input"
    );
    Fault::new(FaultKind::Limit, offset, message)
}
