//! A whole venue, as members and operators meet it.

mod af_xdp;
mod back_pressure;
mod days;
mod feed;
mod limits;
mod logons;
mod partitions;
mod protection;
mod snapshots;
mod starting;
mod trading;
