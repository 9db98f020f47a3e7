//! Random updates of random documents: the spliced bytes must read as the rebuilt tree.

use xcleave_xml::{Node, NodeKind, NodeRef, parse_document};
use xcleave_xquery::update::PendingUpdates;

use super::{Source, primitives};

const CASES: u64 = 400;

const PROLOG: &str = "<?xml version='1.0'?><!--first--><!DOCTYPE r [<!ATTLIST b d CDATA 'x'>
    <!ATTLIST a s NMTOKENS #IMPLIED><!ATTLIST k s ID #IMPLIED xmlns CDATA 'w' xmlns:p CDATA 'w'>
    <!ENTITY t ']]'><!ENTITY i '<a/>'><!ENTITY m '>s<b k=\"1\">&i;]</b><!--c-->&t;]'>]>\r<?p?>\n";
const LEAVES: &[&str] = &[
    "text",
    "]",
    "]<?p d?>",
    "]]<!--c-->>",
    "<a />>",
    "\r",
    "<a/>\n",
    "&t;",
    "&i;",
    "é&m;",
    "&#65;",
    "<![CDATA[<a>]]>",
    "<!--<a>-->",
    "<?q\t <a> ?>",
];
const NAMES: &[&str] = &["a", "a", "b", "p:c"];
const ATTRIBUTES: &[&str] = &[
    "",
    "",
    "",
    " k='>'",
    "\r\n k = \"'\" p:l='&t;' ",
    " d='w'",
    " s=' x  y'",
    " xmlns='u'",
    " xmlns=''",
    " xmlns:q='v' q:k=''",
];
const CONTENT: &[&str] = &[
    "<n/>",
    "']'",
    "']]'",
    "'>&#10;&#13;'",
    "'&#10;'",
    "(1, 2, <!--n-->)",
    "()",
    "<n xmlns='u'><o xmlns=''/></n>",
    "<q:n xmlns:q='w'><o/></q:n>",
    "attribute n {'\"'}",
    "attribute {QName('w', 'q:n')} {}",
    "attribute d {}",
    "<k><o/></k>",
];
const NEW_NAMES: &[&str] = &[
    "'n'",
    "'k'",
    "'a'",
    "QName('u', 'n')",
    "QName('w', 'n')",
    "QName('w', 'q:n')",
    "QName('v', 'q:n')",
];
const VALUES: &[&str] = &["''", "'v'", "']]'", "'<''\"&amp;'"];
const POSITIONS: &[&str] = &["into", "as first into", "as last into", "before", "after"];

struct Random(fastrand::Rng);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0.usize(..limit)
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.below(choices.len())]
    }

    fn content(&mut self, depth: usize) -> String {
        let child = |random: &mut Self| {
            if depth == 0 || random.below(2) == 0 {
                return random.pick(LEAVES).to_owned();
            }
            let (name, attributes) = (random.pick(NAMES), random.pick(ATTRIBUTES));
            match random.below(4) {
                0 => format!("<{name}{attributes}/>"),
                _ => format!("<{name}{attributes}>{}</{name} >", random.content(depth - 1)),
            }
        };
        (0..self.below(5)).map(|_| child(self)).collect()
    }

    /// An update of one of the first `nodes` nodes, which does nothing if it does not fit its target.
    fn update(&mut self, nodes: usize) -> String {
        let target = format!("$nodes[{}]", 1 + self.below(nodes));
        let update = match self.below(8) {
            0 => format!("delete node {target}"),
            1 => format!("replace node {target} with {}", self.pick(CONTENT)),
            2 => format!("replace value of node {target} with {}", self.pick(VALUES)),
            3..6 => format!("rename node {target} as {}", self.pick(NEW_NAMES)),
            _ => format!("insert node {} {} {target}", self.pick(CONTENT), self.pick(POSITIONS)),
        };
        format!("try {{ {update} }} catch * {{ () }}")
    }
}

/// The names, values and shape of a tree.
fn describe(node: NodeRef<'_>) -> String {
    let name = node.name().map(|name| (name.lexical(), name.uri()));
    if !matches!(node.kind(), NodeKind::Document | NodeKind::Element) {
        return format!("{:?}{name:?}={:?}", node.kind(), node.string_value());
    }
    let mut attributes: Vec<_> = node.attributes().map(describe).collect();
    attributes.sort();
    let is_outside =
        |child: &NodeRef<'_>| node.kind() == NodeKind::Document && child.kind() == NodeKind::Text;
    let children: Vec<_> =
        node.children().filter(|child| !is_outside(child)).map(describe).collect();
    format!("{name:?}[{}]({})", attributes.join(" "), children.join("\n"))
}

fn is_document(tree: &Node) -> bool {
    let children = |kind| tree.get().children().filter(move |child| child.kind() == kind);
    children(NodeKind::Element).count() == 1
        && children(NodeKind::Text)
            .all(|text| text.string_value().bytes().all(|byte| byte == b'\n'))
}

#[test]
fn splicing_agrees_with_rebuilding() {
    let mut compared = 0;
    for seed in 0..CASES {
        let mut random = Random(fastrand::Rng::with_seed(seed));
        let text = format!("{PROLOG}<r xmlns:p='u'>{}</r>\n<!--last-->", random.content(3));
        let source = Source::new(&text);
        let (whole, part) =
            (source.tree(), source.part(source.chunk.token_count() - random.below(3)));
        let nodes = part.get().subtree().filter(|node| node.kind() != NodeKind::Namespace).count();
        let updates: Vec<_> =
            (0..=random.below(nodes.min(12))).map(|_| random.update(nodes)).collect();
        let update = format!("let $nodes := . | //node() | //@* return ({})", updates.join(",\n"));
        let case = format!("seed {seed}\n{text}\n{update}");

        let pending = PendingUpdates {
            primitives: primitives(&whole, &update).expect(&case),
            puts: Vec::new(),
        };
        let rebuilt = pending.check().map(|checked| checked.apply_to(&whole));
        let spliced = source.update(&part, &update, 1 + random.below(4)).map(|(_, text)| text);
        match (&rebuilt, &spliced) {
            (Ok(tree), Ok(text)) => {
                let reread = parse_document(text.as_bytes(), &Default::default());
                let reread = reread.unwrap_or_else(|fault| panic!("{case}\n{text}\n{fault}"));
                assert_eq!(describe(reread.get()), describe(tree.get()), "{case}\n{text}");
                compared += 1;
            }
            (Ok(tree), Err(error)) => {
                let is_about_dtd = ["DTD", "DOCTYPE", "declared type"]
                    .iter()
                    .any(|word| error.message().contains(word));
                assert!(is_about_dtd || !is_document(tree), "{case}\n{error}");
            }
            (Err(expected), _) => {
                assert_eq!(spliced.as_ref().expect_err(&case).code(), expected.code(), "{case}")
            }
        }
        let budget = if seed % 8 == 0 { 0 } else { 1 << 20 };
        assert_eq!(
            source.update_through_sorter(&part, &update, budget).ok().map(|(_, text)| text),
            spliced.ok(),
            "{case}"
        );
    }
    assert!(compared > CASES / 2, "only {compared} updates succeeded");
}
