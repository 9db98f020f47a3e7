//! The DataGuide as JSON, with one path on each line.

use std::io::{self, Write};

use serde_json::{Value, json};
use xcleave_dataguide::{DataGuide, PathId, PathKind};

use super::{Coverage, samples, shown, step, type_name};

/// Deeper paths are not spelt out, which would take space by the square of their depth.
const DEEPEST_PATH: usize = 256;

pub fn write(guide: &DataGuide, out: &mut dyn Write) -> io::Result<()> {
    let records = guide.likely_records();
    let count = Coverage::of(guide, &records.find(guide)).count;
    let records = json!((count > 0).then(|| records.to_string()));
    let namespaces = guide.namespaces().iter();
    let namespaces: Value =
        namespaces.map(|(prefix, uri)| json!({"prefix": **prefix, "uri": **uri})).collect();
    write!(out, "{{\"documents\":{},\"bytes\":{},", guide[PathId::DOCUMENT].count, guide.bytes())?;
    write!(out, "\"records\":{records},\"record_count\":{count},")?;
    write!(out, "\"namespaces\":{namespaces},\"paths\":[")?;
    // The index and the step of each ancestor.
    let mut open: Vec<(usize, String)> = Vec::new();
    for (index, id) in shown(guide).enumerate() {
        let path = &guide[id];
        open.truncate(path.depth as usize - 1);
        let parent = open.last().map(|(index, _)| *index);
        open.push((index, step(guide, id)));
        let spelt = (open.len() <= DEEPEST_PATH)
            .then(|| open.iter().flat_map(|(_, step)| ["/", step]).collect::<String>());
        let entry = json!({
            "path": spelt,
            "parent": parent,
            "kind": if path.kind == PathKind::Attribute { "attribute" } else { "element" },
            "name": path.name.lexical(),
            "namespace": path.name.uri(),
            "count": path.count,
            "bytes": path.bytes,
            "optional": guide.is_optional(id),
            "repeats": path.repeats(),
            "type": type_name(guide, id),
            "samples": samples(guide, id).collect::<Value>(),
        });
        write!(out, "{}\n{entry}", if index == 0 { "" } else { "," })?;
    }
    writeln!(out, "\n]}}")
}
