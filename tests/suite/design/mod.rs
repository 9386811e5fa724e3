//! Parts, targets and capacitor choice.
