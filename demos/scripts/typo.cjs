/* global consoel */
consoel.log('never printed');
