//! The DataGuide as a page. What comes from the document is in one block of JSON, and the page's script
//! puts it only into text nodes.

use std::io::{self, Write};

use xcleave_dataguide::DataGuide;

pub fn write(guide: &DataGuide, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{}<style>\n{}</style>\n", include_str!("page.html"), include_str!("page.css"))?;
    out.write_all(b"<script id=\"guide\" type=\"application/json\">")?;
    super::json::write(guide, &mut WithoutMarkup(out))?;
    write!(out, "</script>\n<script>\n{}</script>\n", include_str!("page.js"))
}

/// Escapes the characters of markup, which in JSON can stand only in strings.
struct WithoutMarkup<'a>(&'a mut dyn Write);

impl Write for WithoutMarkup<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match bytes.iter().position(|byte| b"<>&".contains(byte)) {
            Some(0) => write!(self.0, "\\u{:04x}", bytes[0]).map(|()| 1),
            end => self.0.write(&bytes[..end.unwrap_or(bytes.len())]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
