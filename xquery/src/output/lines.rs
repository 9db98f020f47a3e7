//! The `lines` format with serialization parameters: each item is serialized alone, on a line of its own.

use std::sync::Arc;

use xcleave_xml::input::Charset;
use xcleave_xml::serialize::Serializer;

use super::{Format, Parameters};
use crate::Result;

impl Format {
    /// The `lines` format, with the parameters that a query has declared without a method.
    pub fn lines(parameters: &Arc<Parameters>) -> Self {
        let changes_nothing = parameters.is_plain()
            && parameters.item_separator.is_none()
            && !parameters.has_byte_order_mark()
            && !needs_declaration(parameters);
        if changes_nothing { Self::Lines } else { Self::StyledLines(Arc::clone(parameters)) }
    }
}

/// Whether the XML declaration is asked for, or has something to tell.
fn needs_declaration(parameters: &Parameters) -> bool {
    let Parameters { omit_xml_declaration, encoding, standalone, version, .. } = parameters;
    let has_content = *encoding != Charset::UTF_8 || standalone.is_some() || version.is_some();
    omit_xml_declaration.map_or(has_content, |is_omitted| !is_omitted)
}

pub(super) struct StyledLines {
    /// Those for one item, which has no declaration.
    pub parameters: Arc<Parameters>,
    /// The line that comes first, if the first item is markup.
    declaration: Option<String>,
    /// Writes the present item, if that is markup. It has the buffer for that time.
    serializer: Option<Serializer>,
    out: String,
    has_item: bool,
}

impl StyledLines {
    pub fn new(declared: &Parameters) -> Result<Self> {
        let declaration =
            Some(declared.xml_declaration()? + "\n").filter(|_| needs_declaration(declared));
        let parameters = Arc::new(Parameters {
            omit_xml_declaration: Some(true),
            standalone: None,
            version: declared.version.clone().filter(|_| declared.undeclare_prefixes),
            ..declared.clone()
        });
        Ok(Self { parameters, declaration, serializer: None, out: String::new(), has_item: false })
    }

    /// What writes the present item, which is markup.
    pub fn markup(&mut self) -> Result<&mut Serializer> {
        match self.serializer {
            Some(ref mut serializer) => Ok(serializer),
            None => {
                self.out.extend(self.declaration.take());
                self.start_item()?;
                let mut serializer = Serializer::new(Arc::clone(&self.parameters))?;
                std::mem::swap(serializer.buffer(), &mut self.out);
                Ok(self.serializer.insert(serializer))
            }
        }
    }

    /// Writes an item that is no markup, and so has no escapes.
    pub fn value(&mut self, text: &str) -> Result<()> {
        self.declaration = None;
        self.start_item()?;
        self.continue_value(text)
    }

    /// Writes more of the last [value](Self::value).
    pub fn continue_value(&mut self, text: &str) -> Result<()> {
        let parameters = &*self.parameters;
        Ok(parameters.expand(&mut self.out, text, |out, text| parameters.verbatim(out, text))?)
    }

    fn start_item(&mut self) -> Result<()> {
        let is_later = std::mem::replace(&mut self.has_item, true);
        let separator = self.parameters.item_separator.as_deref().filter(|_| is_later);
        Ok(self.parameters.verbatim(&mut self.out, separator.unwrap_or(""))?)
    }

    pub fn end_item(&mut self) -> Result<()> {
        if let Some(mut serializer) = self.serializer.take() {
            serializer.finish()?;
            self.out = std::mem::take(serializer.buffer());
        }
        self.out.extend(self.parameters.item_separator.is_none().then_some('\n'));
        Ok(())
    }

    /// The characters so far, which may be taken away at any time.
    pub fn buffer(&mut self) -> &mut String {
        self.serializer.as_mut().map_or(&mut self.out, Serializer::buffer)
    }
}
