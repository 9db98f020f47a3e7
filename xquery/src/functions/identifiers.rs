//! The functions that follow ID and IDREF attributes.

use std::cell::RefCell;
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use smol_str::SmolStr;
use xcleave_xml::{AttributeType, NodeKind, NodeRef, Tree, chars};

use super::prelude::*;

const DOCUMENT: &[Reads] =
    &[Reads::VALUE, Reads::ROOT.union(Reads::ANCESTORS).union(Reads::IDENTITY)];

// Without a schema only attributes are IDs, so `fn:element-with-id` is the same as `fn:id`.
#[rustfmt::skip]
pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:id($arg as xs:string*, $node as node()) as element()*", id).reads(DOCUMENT).or_context_item(),
    Builtin::new("fn:element-with-id($arg as xs:string*, $node as node()) as element()*", id).reads(DOCUMENT).or_context_item(),
    Builtin::new("fn:idref($arg as xs:string*, $node as node()) as node()*", idref).reads(DOCUMENT).or_context_item(),
];

/// The identifiers in one tree, with the indexes of their nodes. It spares each call a walk over the document.
struct IdIndex {
    tree: Weak<Tree>,
    elements: HashMap<SmolStr, u32>,
    references: HashMap<SmolStr, Vec<u32>>,
}

/// How many trees a thread keeps an index of.
const MOST_INDEXES: usize = 8;

thread_local! {
    static INDEXES: RefCell<Vec<IdIndex>> = const { RefCell::new(Vec::new()) };
}

impl IdIndex {
    fn of(root: NodeRef) -> IdIndex {
        let (elements, references) = Default::default();
        let mut index = IdIndex { tree: Arc::downgrade(root.tree()), elements, references };
        for node in root.subtree() {
            match (node.attribute_type(), node.parent()) {
                (AttributeType::Id, Some(element)) => {
                    let entry = index.elements.entry(chars::trim(node.string_value()).into());
                    entry.or_insert(element.index());
                }
                (AttributeType::IdRefs, _) => {
                    for name in node.string_value().split(chars::is_space) {
                        index.references.entry(name.into()).or_default().push(node.index());
                    }
                }
                _ => {}
            }
        }
        index
    }
}

/// The nodes that `select` picks for the strings of argument 1 in the document of argument 2, in document order.
fn look_up(args: &Args, select: impl Fn(&IdIndex, &str, &mut Vec<u32>)) -> Result<Sequence> {
    let root = args.node(1)?.get().root();
    if root.kind() != NodeKind::Document {
        let message = "IDs can be looked up only in a document; wrap the tree in document { }";
        return Err(Error::new("FODC0001", message));
    }
    let (strings, mut found) = (args[0].items()?, Vec::new());
    INDEXES.with_borrow_mut(|indexes| {
        indexes.retain(|index| index.tree.strong_count() > 0);
        let known =
            indexes.iter().position(|index| index.tree.as_ptr() == Arc::as_ptr(root.tree()));
        let index = known.map_or_else(|| IdIndex::of(root), |place| indexes.remove(place));
        for string in strings.iter().filter_map(|item| item.as_atomic()?.as_str()) {
            select(&index, string, &mut found);
        }
        indexes.insert(0, index);
        indexes.truncate(MOST_INDEXES);
    });
    found.sort_unstable();
    found.dedup();
    Ok(found.into_iter().map(|index| root.at(index)).collect())
}

fn id(_: &mut Context, args: &Args) -> Result<Sequence> {
    look_up(args, |index, names, found| {
        let names = names.split(chars::is_space).filter(|name| chars::is_ncname(name));
        found.extend(names.filter_map(|name| index.elements.get(name)));
    })
}

fn idref(_: &mut Context, args: &Args) -> Result<Sequence> {
    look_up(args, |index, name, found| {
        let name = chars::trim(name);
        found.extend(
            index.references.get(name).filter(|_| chars::is_ncname(name)).into_iter().flatten(),
        );
    })
}
