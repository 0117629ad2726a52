"""What a published day would have given if the zone had been coupled with its neighbours."""
