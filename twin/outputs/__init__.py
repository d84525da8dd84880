"""This folder turns a twin into what people and controllers read: verdict, alerts, advice and summary."""
