import { Component, type ApplicationConfig } from '@angular/core';
import { provideClientHydration } from '@angular/platform-browser';
import { Lookup } from './lookup';
import { Search } from './search';

export const appConfig: ApplicationConfig = { providers: [provideClientHydration()] };

@Component({ selector: 'app-root', imports: [Search, Lookup], template: '<app-search /><app-lookup />' })
export class App {}
