export * from "../../../libraries/leaflet/leaflet-src.esm.js";
