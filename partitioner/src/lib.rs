//! Cuts an XML document into parts.
