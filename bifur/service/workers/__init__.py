"""Child processes. All that can crash, hang or eat memory happens in them."""
