//! Bytes to values.

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_xml::wire::{take, take_as, take_byte, take_signed, take_str};
use xcleave_xml::{DocumentId, Node, QName, SymbolReader};
use xcleave_xquery::{Error, Item, NodeLocation, Result, Sequence};

use super::dictionary::DecoderCache;
use super::{CodecState, damaged, read_atomic, tag, take_span};

/// Reads what an [`Encoder`](crate::Encoder) of the same codec wrote.
pub struct Decoder {
    shared: Arc<CodecState>,
    names: DecoderCache<QName>,
    uris: DecoderCache<SmolStr>,
    /// The number and the root of the held tree that was read last.
    held: Option<(usize, Node)>,
}

impl Decoder {
    pub(super) fn new(shared: Arc<CodecState>) -> Self {
        Self { shared, names: Vec::new(), uris: Vec::new(), held: None }
    }

    /// Reads one sequence from the front of `input`.
    pub fn sequence(&mut self, input: &mut &[u8]) -> Result<Sequence> {
        self.read_sequence(input).ok_or_else(damaged)
    }

    /// Reads all the sequences that `input` consists of.
    pub fn row(&mut self, mut input: &[u8]) -> Result<Vec<Sequence>> {
        std::iter::from_fn(|| (!input.is_empty()).then(|| self.sequence(&mut input))).collect()
    }

    /// Reads one error from the front of `input`. The outer error is the failure to do so.
    pub fn error(&mut self, input: &mut &[u8]) -> Result<Error> {
        self.read_error(input).ok_or_else(damaged)
    }

    fn read_error(&mut self, input: &mut &[u8]) -> Option<Error> {
        let head = take_byte(input)?;
        if head == tag::HELD_ERROR {
            return self.shared.held_values.error(take_as(input)?);
        }
        let error = Error::raised(self.name(input)?, take_str(input)?, self.read_sequence(input)?);
        let error = error.with_node(match take_byte(input)? {
            0 => None,
            _ => Some(NodeLocation {
                document: DocumentId(take(input)?),
                offset: take(input)?,
                attribute: Some(take_str(input)?).filter(|name| !name.is_empty()).map(SmolStr::new),
            }),
        });
        Some(if head == tag::PLACED_ERROR { error.at(take_span(input)?) } else { error })
    }

    fn read_sequence(&mut self, input: &mut &[u8]) -> Option<Sequence> {
        if !matches!(*input.first()?, tag::EMPTY | tag::RANGE | tag::SEVERAL) {
            return self.read_item(input).map(Sequence::from);
        }
        match take_byte(input)? {
            tag::EMPTY => Some(Sequence::empty()),
            tag::RANGE => Some(Sequence::range(take_signed(input)?, take_signed(input)?)),
            _ => (0..take(input)?).map(|_| self.read_item(input)).collect(),
        }
    }

    fn read_item(&mut self, input: &mut &[u8]) -> Option<Item> {
        if *input.first()? < tag::NODE {
            return read_atomic(input).map(Item::Atomic);
        }
        match take_byte(input)? {
            tag::NODE => Node::read_excerpt(input, self).map(Item::Node),
            tag::HELD_NODE => {
                let root = self.held_tree(take_as(input)?)?.get();
                let index = take_as(input)?;
                (index < root.subtree_end()).then(|| root.at(index).into())
            }
            tag::HELD_ITEM => self.shared.held_values.item(take_as(input)?),
            tag::MAP => (0..take(input)?)
                .map(|_| Some((read_atomic(input)?, self.read_sequence(input)?)))
                .collect::<Option<_>>()
                .map(Item::Map),
            tag::ARRAY => (0..take(input)?)
                .map(|_| self.read_sequence(input))
                .collect::<Option<_>>()
                .map(Item::Array),
            _ => None,
        }
    }

    fn held_tree(&mut self, number: usize) -> Option<&Node> {
        if self.held.as_ref().is_none_or(|(held, _)| *held != number) {
            self.held = Some((number, self.shared.held_values.item(number)?.as_node()?.clone()));
        }
        self.held.as_ref().map(|(_, root)| root)
    }
}

impl SymbolReader for Decoder {
    #[inline]
    fn name(&mut self, input: &mut &[u8]) -> Option<QName> {
        self.shared.names.read(input, &mut self.names)
    }

    fn uri(&mut self, input: &mut &[u8]) -> Option<SmolStr> {
        self.shared.uris.read(input, &mut self.uris)
    }
}
