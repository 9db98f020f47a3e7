//! Items and their categories.

use super::pen::Pen;
use super::{Counts, people, prose};

const PAYMENTS: &[&str] = &["Money order", "Creditcard", "Personal Check", "Cash"];
const SHIPPING: &[&str] = &[
    "Sent by post within the country",
    "Sent abroad on request",
    "The buyer pays a flat rate for delivery",
    "Ask the seller about charges",
];

pub fn item(pen: &mut Pen, counts: &Counts, id: u64) {
    let featured = if pen.random.percent(10) { " featured=\"yes\"" } else { "" };
    pen.put("<item").identifier("id", "item", id).put(featured).put(">\n");
    pen.field("location", people::country);
    pen.field("quantity", Pen::quantity);
    prose::name(pen);
    pen.field("payment", |pen| pen.some_of(PAYMENTS));
    prose::description(pen);
    pen.field("shipping", |pen| pen.some_of(SHIPPING));
    for _ in 0..1 + pen.random.exponential(3.3).min(9) {
        pen.any_reference("incategory", "category", counts.categories);
    }
    pen.open("mailbox");
    for _ in 0..pen.random.exponential(1.44) {
        pen.open("mail");
        pen.field("from", people::correspondent);
        pen.field("to", people::correspondent);
        pen.field("date", Pen::date);
        prose::text(pen);
        pen.close("mail");
    }
    pen.close("mailbox");
    pen.close("item");
}

pub fn category(pen: &mut Pen, id: u64) {
    pen.put("<category").identifier("id", "category", id).put(">\n");
    prose::name(pen);
    prose::description(pen);
    pen.close("category");
}

pub fn edge(pen: &mut Pen, counts: &Counts) {
    let (from, to) = (pen.random.below(counts.categories), pen.random.below(counts.categories));
    pen.put("<edge")
        .identifier("from", "category", from)
        .identifier("to", "category", to)
        .put("/>\n");
}
