//! The `flowtally` command.

fn main() {}
