//! Collects some fields of each record. It decodes nothing else, and allocates nothing for a plain value.

use quick_xml::XmlVersion;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use crate::input::{Reader, Result};

/// The values of one field in one record.
#[derive(Default)]
pub struct Values {
    text: String,
    starts: Vec<usize>,
}

impl Values {
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        let ends = self.starts.iter().skip(1).copied().chain([self.text.len()]);
        self.starts.iter().zip(ends).map(|(&start, end)| &self.text[start..end])
    }

    fn start(&mut self) {
        self.starts.push(self.text.len());
    }
}

/// A path that leads to a field, as the tree of all such has it.
#[derive(Default)]
struct Step<'a> {
    children: Vec<(&'a str, Step<'a>)>,
    /// The attributes that are fields, and the field that the element itself is, by their index.
    attributes: Vec<(&'a str, usize)>,
    field: Option<usize>,
    is_record: bool,
}

impl<'a> Step<'a> {
    fn enter(&mut self, path: &'a str) -> &mut Self {
        path.split('/').filter(|name| !name.is_empty()).fold(self, |step, name| {
            let known = step.children.iter().position(|(known, _)| *known == name);
            let index = known.unwrap_or(step.children.len());
            step.children.extend(known.is_none().then(|| (name, Self::default())));
            &mut step.children[index].1
        })
    }

    fn child(&self, tag: &BytesStart<'_>) -> Option<&Self> {
        let name = tag.name().into_inner();
        self.children.iter().find(|(known, _)| *known == name).map(|(_, child)| child)
    }

    fn start(&self, tag: &BytesStart<'_>, record: &mut [Values]) -> Result<()> {
        self.field.into_iter().for_each(|field| record[field].start());
        let (mut attributes, mut missing) = (tag.attributes(), self.attributes.len());
        attributes.with_checks(false);
        while missing > 0
            && let Some(attribute) = attributes.next().transpose()?
        {
            let name = attribute.key.into_inner();
            if let Some(&(_, field)) = self.attributes.iter().find(|(known, _)| *known == name) {
                record[field].start();
                record[field].text += &attribute.normalized_value(XmlVersion::Implicit1_0)?;
                missing -= 1;
            }
        }
        Ok(())
    }
}

/// Calls `each` with the values of `fields` in each element on the path `records`.
pub fn for_each(
    mut events: Reader,
    records: &str,
    fields: &[&str],
    mut each: impl FnMut(&[Values]) -> Result<()>,
) -> Result<()> {
    let mut document = Step::default();
    document.enter(records).is_record = true;
    for (index, field) in fields.iter().enumerate() {
        let record = document.enter(records);
        match field.split_once('@') {
            Some((path, name)) => record.enter(path).attributes.push((name, index)),
            None => record.enter(field).field = Some(index),
        }
    }
    let mut record: Vec<_> = fields.iter().map(|_| Values::default()).collect();
    // The open elements that are on a path, and how many others are open within the last of them.
    let (mut step, mut outer, mut others, mut scratch) = (&document, Vec::new(), 0, Vec::new());
    loop {
        scratch.clear();
        let event = events.read_event_into(&mut scratch)?;
        let mut ended = None;
        match (&event, step.field) {
            (Event::Start(tag) | Event::Empty(tag), _) => {
                let child = if others == 0 { step.child(tag) } else { None };
                child.map_or(Ok(()), |child| child.start(tag, &mut record))?;
                match (child, &event) {
                    (_, Event::Empty(_)) => ended = child,
                    (Some(child), _) => outer.push(std::mem::replace(&mut step, child)),
                    (None, _) => others += 1,
                }
            }
            (Event::End(_), _) if others > 0 => others -= 1,
            (Event::End(_), _) => ended = outer.pop().map(|it| std::mem::replace(&mut step, it)),
            (Event::Text(text), Some(field)) => record[field].text += &text.xml10_content(),
            (Event::CData(text), Some(field)) => record[field].text += &text.xml10_content(),
            (Event::GeneralRef(name), Some(field)) => match name.resolve_char_ref()? {
                Some(character) => record[field].text.push(character),
                None => {
                    record[field].text +=
                        resolve_predefined_entity(name).ok_or("unknown entity")?;
                }
            },
            (Event::Eof, _) => return Ok(()),
            _ => {}
        }
        if ended.is_some_and(|step| step.is_record) {
            each(&record)?;
            for Values { text, starts } in &mut record {
                text.clear();
                starts.clear();
            }
        }
    }
}
