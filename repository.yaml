# Makes this git repository one that Home Assistant's add-on store accepts. The add-on is in config.yaml.
name: meterbridge
maintainer: The meterbridge authors
