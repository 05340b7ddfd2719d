//! Reads and writes the files of an uncross venue folder.
