//! The suite's second canonical form, in which equal documents are equal bytes.

use xcleave_xml::dtd::{Dtd, Notation};
use xcleave_xml::{Node, NodeKind, NodeRef};

pub fn form(document: &Node, dtd: &Dtd) -> String {
    let mut out = String::new();
    for (target, text) in dtd.instructions() {
        out += &format!("<?{target} {text}?>");
    }
    let root = document.get().children().find(|child| child.kind() == NodeKind::Element);
    if let (Some(root), [_, ..]) = (root, dtd.notations()) {
        let mut lines: Vec<_> = dtd.notations().iter().map(notation).collect();
        lines.sort();
        out += &format!("<!DOCTYPE {} [\n{}]>\n", name(root), lines.concat());
    }
    document.get().children().for_each(|child| append(child, &mut out));
    out
}

fn notation(Notation { name, public, system }: &Notation) -> String {
    let keyword = if public.is_some() { "PUBLIC" } else { "SYSTEM" };
    let identifiers: String = public.iter().chain(system).map(|it| format!(" '{it}'")).collect();
    format!("<!NOTATION {name} {keyword}{identifiers}>\n")
}

fn append(node: NodeRef<'_>, out: &mut String) {
    match node.kind() {
        NodeKind::Element => {
            let declarations = node.declared_namespaces().map(|(prefix, uri)| match prefix {
                "" => ("xmlns".to_owned(), uri),
                _ => (format!("xmlns:{prefix}"), uri),
            });
            let attributes = node.attributes().map(|it| (name(it), it.string_value()));
            let mut attributes: Vec<_> = attributes.chain(declarations).collect();
            attributes.sort();
            *out += &format!("<{}", name(node));
            for (name, value) in attributes {
                *out += &format!(" {name}=\"{}\"", escape(value));
            }
            out.push('>');
            node.children().for_each(|child| append(child, out));
            *out += &format!("</{}>", name(node));
        }
        NodeKind::Text => *out += &escape(node.string_value()),
        NodeKind::ProcessingInstruction => {
            *out += &format!("<?{} {}?>", name(node), node.string_value());
        }
        _ => {}
    }
}

fn name(node: NodeRef<'_>) -> String {
    node.name().map(ToString::to_string).unwrap_or_default()
}

fn escape(text: &str) -> String {
    let escapes = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;")];
    let blanks = [('\t', "&#9;"), ('\n', "&#10;"), ('\r', "&#13;")];
    escapes
        .iter()
        .chain(&blanks)
        .fold(text.to_owned(), |text, (c, escape)| text.replace(*c, escape))
}
