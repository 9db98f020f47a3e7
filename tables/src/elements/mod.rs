//! Elements as records, in the schema that their DataGuide gives them.

mod decode;
mod encode;
#[cfg(feature = "arrow")]
mod in_order;
mod path_table;
mod paths;
mod steps;
mod walk;

pub(crate) use decode::ElementReader;
pub(crate) use encode::ElementEncoder;
pub use encode::{encode_tree, encode_view};
use foldhash::{HashMap, HashSet};
#[cfg(feature = "arrow")]
pub(crate) use in_order::{FieldArrays, RecordsInOrder};
pub(crate) use paths::ElementSurvey;
use smol_str::{SmolStr, format_smolstr};
use xcleave_dataguide::{DataGuide, PathId, PathKind, ValueType};
use xcleave_xml::QName;
use xcleave_xml::chars::trim;

use crate::RecordSchema;
use crate::schema::{FieldId, FieldType};

/// Mixed content repeats the text of its descendants. Inside this many such elements it stops doing
/// so, which keeps the output linear in the input.
const MOST_REPEATS: u8 = 8;

/// The elements by which HTML, JATS, TEI and DocBook style the words of a text.
const INLINE: &[&str] = &[
    "b",
    "big",
    "bold",
    "br",
    "em",
    "emph",
    "emphasis",
    "hi",
    "i",
    "inf",
    "italic",
    "monospace",
    "sc",
    "small",
    "span",
    "strong",
    "sub",
    "subscript",
    "sup",
    "superscript",
    "tt",
    "u",
    "underline",
];

/// The elements that follow a `key` in the `dict` of a property list.
const PROPERTY_VALUES: &[&str] =
    &["array", "data", "date", "dict", "false", "integer", "real", "string", "true"];

/// Which field each node of a record goes to.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct ElementMapping {
    /// By the field of an object.
    objects: Vec<ObjectFields>,
    /// The field for the name of the record, if records have several.
    name: Option<FieldId>,
}

#[derive(Debug, Default, PartialEq)]
struct ObjectFields {
    attributes: HashMap<QName, FieldId>,
    children: HashMap<QName, FieldId>,
    text: Option<(FieldId, TextField)>,
    /// For the `dict` of a property list, the list of the value of each key, and its items.
    values: Option<(FieldId, FieldId)>,
}

/// What `#text` holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TextField {
    /// The string value of an element that never has children.
    Simple,
    /// The string value, unless it is blanks around children.
    Mixed,
    /// The text outside the children.
    Own,
}

impl TextField {
    /// Whether an element with the string value `text` has the field.
    #[inline]
    fn has_value(self, text: &str, has_children: bool) -> bool {
        !if self == Self::Mixed && has_children { trim(text) } else { text }.is_empty()
    }
}

impl ElementMapping {
    /// The fields of the elements on the paths `records`. Paths that have the same names below their
    /// records share fields.
    pub fn new(guide: &DataGuide, records: &[PathId]) -> (Self, RecordSchema) {
        let (mut elements, mut schema) = (Self::default(), RecordSchema::default());
        let root = schema.add(None, "", FieldType::Object(Vec::new()));
        let is_other =
            |name: &QName, first: &QName| name != first && name.lexical() != first.lexical();
        if records.iter().any(|&id| is_other(&guide[id].name, &guide[records[0]].name)) {
            elements.name = Some(schema.add(Some(root), "#name", FieldType::TEXT));
        }
        let mut waiting = vec![(root, records.to_vec(), 0)];
        while let Some((field, paths, mut repeats)) = waiting.pop() {
            let mut object = ObjectFields::default();
            let mut names = HashSet::default();
            for group in by_name(guide, paths.iter().flat_map(|&id| guide.attributes(id))) {
                let name = field_name(guide, group[0], &mut names);
                let id = schema.add(Some(field), &name, scalar(guide, &group));
                object.attributes.extend(group.iter().map(|&path| (guide[path].name.clone(), id)));
            }
            let children = by_name(guide, paths.iter().flat_map(|&id| guide.elements(id)));
            let has_no_fields =
                children.is_empty() && object.attributes.is_empty() && !paths.is_empty();
            let child_names = || children.iter().map(|group| guide[group[0]].name.local());
            // Children of several names lose their order, which a title of nothing but styled words must not.
            let is_styled = children.len() > 1 && child_names().all(|name| INLINE.contains(&name));
            if has_no_fields || is_styled || paths.iter().any(|&id| guide[id].text.is_some()) {
                let (text, content) = match repeats {
                    _ if children.is_empty() => (TextField::Simple, scalar(guide, &paths)),
                    MOST_REPEATS => (TextField::Own, FieldType::TEXT),
                    _ => (TextField::Mixed, FieldType::TEXT),
                };
                repeats += u8::from(text == TextField::Mixed);
                object.text = Some((schema.add(Some(field), "#text", content), text));
            }
            if paths.iter().all(|&id| guide[id].name.is("", "dict"))
                && child_names().any(|name| name == "key")
                && child_names().all(|name| name == "key" || PROPERTY_VALUES.contains(&name))
            {
                let list = schema.add(Some(field), "#values", FieldType::List(0));
                object.values = Some((list, schema.add(Some(list), "", FieldType::TEXT)));
            }
            for group in children {
                let is_simple = group.iter().all(|&id| guide[id].children.is_empty());
                let content =
                    if is_simple { scalar(guide, &group) } else { FieldType::Object(Vec::new()) };
                let name = field_name(guide, group[0], &mut names);
                let is_list = group.iter().any(|&id| guide[id].repeats());
                let (member, id) = if is_list {
                    let list = schema.add(Some(field), &name, FieldType::List(0));
                    (list, schema.add(Some(list), "", content))
                } else {
                    let id = schema.add(Some(field), &name, content);
                    (id, id)
                };
                object.children.extend(group.iter().map(|&id| (guide[id].name.clone(), member)));
                waiting.extend((!is_simple).then_some((id, group, repeats)));
            }
            elements.objects.resize_with(schema.fields.len(), ObjectFields::default);
            elements.objects[field] = object;
        }
        (elements, schema)
    }
}

/// Groups paths by their names, in order of first appearance. Names that are written alike count as one if no parent
/// path has both, as in documents of two versions of a namespace.
fn by_name(guide: &DataGuide, paths: impl Iterator<Item = PathId>) -> Vec<Vec<PathId>> {
    let mut groups: HashMap<&QName, Vec<PathId>> = HashMap::default();
    let mut paths: Vec<_> = paths.collect();
    paths.sort_unstable();
    paths.into_iter().for_each(|id| groups.entry(&guide[id].name).or_default().push(id));
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_unstable_by_key(|group| group[0]);
    let mut merged: Vec<Vec<PathId>> = Vec::new();
    // The first group of each written name, and its parents.
    let mut firsts: HashMap<&str, (usize, HashSet<PathId>)> = HashMap::default();
    for group in groups {
        let first = firsts.entry(guide[group[0]].name.lexical());
        let (index, parents) = first.or_insert_with(|| (merged.len(), HashSet::default()));
        if group.iter().any(|&id| parents.contains(&guide[id].parent)) {
            merged.push(group);
        } else {
            parents.extend(group.iter().map(|&id| guide[id].parent));
            merged.resize_with(merged.len().max(*index + 1), Vec::new);
            merged[*index].extend(group);
        }
    }
    merged
}

/// The name as it is written, or with its namespace if another field is written the same.
fn field_name(guide: &DataGuide, id: PathId, taken: &mut HashSet<SmolStr>) -> SmolStr {
    let (name, mark) =
        (&guide[id].name, if guide[id].kind == PathKind::Attribute { "@" } else { "" });
    let written = format_smolstr!("{mark}{}", name.lexical());
    if taken.insert(written.clone()) {
        written
    } else {
        format_smolstr!("{mark}{}", name.expanded())
    }
}

fn scalar(guide: &DataGuide, paths: &[PathId]) -> FieldType {
    match paths.iter().map(|&id| guide.value_type(id)).fold(ValueType::Empty, ValueType::and) {
        ValueType::Empty => FieldType::TEXT,
        found => FieldType::Scalar(found),
    }
}
