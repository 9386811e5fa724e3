//! A transient's steps allocate nothing. A binary of its own, because it replaces the allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use quietplane::Deck;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(rows: usize) -> usize {
    let deck = Deck::parse(&format!(
        "t\n.plane pp size=30mm,20mm h=0.5mm er=4.3 cell=10mm\n.det edge on=pp l=300p c=1n\n.tap a 0 on=pp at=10mm,10mm radius=0.2mm\n\
         I1 0 a SIN(0 0.1 100meg)\nT1 a 0 b 0 z0=50 td=0.2n\nR1 b 0 50\nC1 b 0 1p\nD1 b 0 d\n.model d d\n\
         .tran 25p {}p\n.meas tran top MAX v(b)\n",
        25 * rows
    ));
    let before = ALLOCATIONS.load(Ordering::Relaxed);
    deck.run().unwrap();
    ALLOCATIONS.load(Ordering::Relaxed) - before
}

#[test]
fn ten_times_the_steps_take_no_more_allocations() {
    let (short, long) = (allocations(200), allocations(2000));
    assert!(long <= short + 20, "{short} for 200 rows, and {long} for 2000");
}
