//! TCP for uncross over io_uring or mio, behind one seam.
