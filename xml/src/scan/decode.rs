//! Decodes checked text and attribute values with the kernel. The DTD takes what is not a common reference.

use super::kernel::{ByteSet, Escaping, Kernel, Unescape};
use crate::dtd::Dtd;

struct InText<'a>(&'a Dtd);

impl Escaping for InText<'_> {
    const STARTS: &'static ByteSet = &ByteSet::of(b"&<\r");

    fn append_escape(&self, raw: &str, out: &mut String) -> usize {
        self.0.append_escape(raw, out)
    }
}

pub(super) struct InValue<'a>(&'a Dtd);

impl Escaping for InValue<'_> {
    const STARTS: &'static ByteSet = &ByteSet::of(b"&\t\n\r");

    fn append_escape(&self, raw: &str, out: &mut String) -> usize {
        self.0.append_value_escape(raw, out)
    }
}

/// The same as [`Dtd::append_text`].
pub(super) fn append_text(kernel: Kernel, raw: &str, dtd: &Dtd, out: &mut String) {
    kernel.run(Unescape { raw, escaping: InText(dtd), out });
}

/// The same as [`Dtd::append_attribute`].
pub(super) fn append_attribute(kernel: Kernel, raw: &str, dtd: &Dtd, out: &mut String) {
    kernel.run(Unescape { raw, escaping: InValue(dtd), out });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_decodes_as_the_dtd_does_wherever_an_escape_stands() {
        let escapes = [
            "&lt;",
            "&gt;",
            "&amp;",
            "&quot;",
            "&apos;",
            "&#xA;",
            "&#xD;",
            "&#x9;",
            "&#10;",
            "&#13;",
            "&#9;",
            "&#34;",
            "&#39;",
            "&#039;",
            "&#100;",
            "&#xA0;",
            "&#x1F30D;",
            "\r\n",
            "\r",
            "\t",
            "é",
            "&amp;lt;",
            "<![CDATA[&lt;]]>",
        ];
        let dtd = Dtd::default();
        for (index, escape) in escapes.iter().enumerate() {
            for (before, after) in (0..140).flat_map(|at| [0, 1, 61, 150].map(|after| (at, after)))
            {
                let other = escapes[(index + before) % escapes.len()];
                let run = "ü".repeat(before / 2) + &"x".repeat(before % 2);
                let raw = format!("{run}{escape}{other}{}{escape}", "y".repeat(after));
                let [mut text, mut value] = ["€"; 2].map(String::from);
                dtd.append_text(&raw, &mut text);
                dtd.append_attribute(&raw, &mut value);
                for kernel in Kernel::available() {
                    let mut found = ["€"; 2].map(String::from);
                    append_text(kernel, &raw, &dtd, &mut found[0]);
                    append_attribute(kernel, &raw, &dtd, &mut found[1]);
                    assert_eq!(found, [&*text, &value], "{} on {raw}", kernel.name());
                }
            }
        }
    }
}
