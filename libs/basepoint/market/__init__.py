"""The nouns of the market: calendar, network, Resources, offers, operator actions and rulebooks."""
