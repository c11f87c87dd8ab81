// Every page's script. It sends forms, and shows what the server sends. No verdict is decided here.
import "./scans.js"; // first, so that it sees a key before the others act on it
import "./forms.js";
import "./cards.js";
import "./strip.js";
