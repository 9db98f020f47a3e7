//! XML bytes to checked tokens to a compact tree.
