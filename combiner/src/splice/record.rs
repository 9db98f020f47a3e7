//! A primitive as bytes: what kind it is, its span, its target, and a sequence of operands.

use xcleave_xml::wire::take_byte;
use xcleave_xml::{Node, NodeExtent};
use xcleave_xquery::update::{Change, Content, Inheritance, InsertPosition, NewChild, Primitive};
use xcleave_xquery::{Atomic, Item, Sequence};

use crate::codec::{put_span, take_span};
use crate::{Decoder, Encoder};

const DELETE: u8 = 0;
const REPLACE: u8 = 1;
const REPLACE_ATTRIBUTE: u8 = 2;
const REPLACE_VALUE: u8 = 3;
const RENAME: u8 = 4;
const INSERT_ATTRIBUTES: u8 = 5;
/// The first of the kinds for [`InsertPosition::ALL`].
const INSERT: u8 = 6;

pub(super) fn write(primitive: Primitive, encoder: &mut Encoder, out: &mut Vec<u8>) {
    let Primitive { target, change, inheritance, span } = primitive;
    let nodes = |nodes: Vec<Node>| nodes.into_iter().map(Item::Node).collect();
    let (kind, operands) = match change {
        Change::Delete => (DELETE, Sequence::empty()),
        Change::Replace(content) => (REPLACE, from_content(&content)),
        Change::ReplaceAttribute(attributes) => (REPLACE_ATTRIBUTE, nodes(attributes)),
        Change::ReplaceValue(value) => (REPLACE_VALUE, value.into()),
        Change::Rename(name) => (RENAME, name.into()),
        Change::InsertAttributes(attributes) => (INSERT_ATTRIBUTES, nodes(attributes)),
        Change::Insert(position, content) => (INSERT + position as u8, from_content(&content)),
    };
    out.extend([kind, u8::from(inheritance == Inheritance::Inherit)]);
    put_span(out, span);
    encoder.sequence(&target.into(), NodeExtent::Tag, out);
    encoder.sequence(&operands, NodeExtent::Subtree, out);
}

/// Reads what [`write()`] wrote, unless it is damaged.
pub(super) fn read(input: &mut &[u8], decoder: &mut Decoder) -> Option<Primitive> {
    let kind = take_byte(input)?;
    let inheritance =
        if take_byte(input)? == 1 { Inheritance::Inherit } else { Inheritance::NoInherit };
    let span = take_span(input)?;
    let target = decoder.sequence(input).ok()?.single()?.as_node()?.clone();
    let operands = decoder.sequence(input).ok()?;
    let nodes = || operands.iter().map(|item| item.as_node().cloned()).collect::<Option<_>>();
    let change = match (kind, operands.single().and_then(Item::as_atomic)) {
        (DELETE, _) => Change::Delete,
        (REPLACE, _) => Change::Replace(to_content(operands)?),
        (REPLACE_ATTRIBUTE, _) => Change::ReplaceAttribute(nodes()?),
        (REPLACE_VALUE, Some(value)) => Change::ReplaceValue(value.to_text()),
        (RENAME, Some(Atomic::QName(name))) => Change::Rename(name.clone()),
        (INSERT_ATTRIBUTES, _) => Change::InsertAttributes(nodes()?),
        _ => Change::Insert(
            *InsertPosition::ALL.get(usize::from(kind.checked_sub(INSERT)?))?,
            to_content(operands)?,
        ),
    };
    Some(Primitive { target, change, inheritance, span })
}

fn from_content(content: &Content) -> Sequence {
    let item = |piece: &NewChild| match piece {
        NewChild::Node(node) => Item::from(node.clone()),
        NewChild::Text(text) => Item::from(text.clone()),
    };
    content.pieces().iter().map(item).collect()
}

fn to_content(items: Sequence) -> Option<Content> {
    let piece = |item| match item {
        Item::Node(node) => Some(NewChild::Node(node)),
        Item::Atomic(text) => Some(NewChild::Text(text.to_text())),
        _ => None,
    };
    items.into_iter().map(piece).collect()
}
