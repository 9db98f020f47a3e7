//! Reads and writes objects in S3.
