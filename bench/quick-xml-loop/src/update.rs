//! Copies a document event by event, without the elements or attributes on one path.

use std::io::Write;

use quick_xml::Writer;
use quick_xml::events::{BytesStart, Event};

use crate::input::{Reader, Result};

pub fn delete(mut events: Reader, records: &str, field: &str, out: impl Write) -> Result<()> {
    let (path, attribute) =
        field.split_once('@').map_or((field, None), |(path, name)| (path, Some(name)));
    let steps: Vec<_> =
        records.split('/').chain(path.split('/')).filter(|it| !it.is_empty()).collect();
    let (mut writer, mut scratch, mut skipped) = (Writer::new(out), Vec::new(), Vec::new());
    // How many elements are open, and how many of those are on the path.
    let (mut depth, mut matched) = (0, 0);
    loop {
        scratch.clear();
        let mut event = events.read_event_into(&mut scratch)?;
        let opens = usize::from(matches!(event, Event::Start(_)));
        match &mut event {
            Event::Start(tag) | Event::Empty(tag) => {
                let is_on_path =
                    matched == depth && steps.get(depth) == Some(&tag.name().into_inner());
                match attribute {
                    _ if !is_on_path || depth + 1 < steps.len() => {}
                    Some(attribute) => *tag = without(tag, attribute)?,
                    None if opens == 0 => continue,
                    None => {
                        skipped.clear();
                        events.read_to_end_into(tag.name(), &mut skipped)?;
                        continue;
                    }
                }
                (depth, matched) = (depth + opens, matched + opens * usize::from(is_on_path));
            }
            Event::End(_) => (depth, matched) = (depth - 1, matched.min(depth - 1)),
            Event::Eof => return Ok(()),
            _ => {}
        }
        writer.write_event(event)?;
    }
}

fn without(tag: &BytesStart<'_>, name: &str) -> Result<BytesStart<'static>> {
    let mut rest = tag.to_owned();
    rest.clear_attributes();
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute?;
        if attribute.key.into_inner() != name {
            rest.push_attribute(attribute);
        }
    }
    Ok(rest)
}
