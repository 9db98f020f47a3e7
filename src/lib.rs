//! XQuery 3.1 and XQuery Update on XML files far larger than memory.
